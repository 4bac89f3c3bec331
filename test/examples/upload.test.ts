import { createHash, randomBytes } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { createFiles } from "../../examples/upload/files.js";
import { sendFile } from "../../examples/upload/send.js";
import { FileExists, Files, FilesClient } from "../../generated/upload.js";
import { tempProject } from "../support/cli.js";
import { collect, failureOf, testConnect, testServer } from "../support/peers.js";

const content = randomBytes(5_000_000);

async function openFiles() {
  const folder = tempProject();
  const server = testServer();
  server.add(Files, createFiles(folder));
  const files = new FilesClient(await testConnect(await server.listen("tcp://127.0.0.1:0")));
  return { folder, files, path: join(tempProject({ "photo.raw": content }), "photo.raw") };
}

test("a file arrives whole, with progress on the way", async () => {
  const { folder, files, path } = await openFiles();
  const reports = await collect(sendFile(files, path));

  expect(reports.slice(0, 2)).toEqual([{ bytes: 65_536 }, { bytes: 131_072 }]);
  expect(reports.at(-1)).toEqual({ bytes: content.length, sha256: createHash("sha256").update(content).digest("hex") });
  expect(readFileSync(join(folder, "photo.raw")).equals(content)).toBe(true);

  const again = await failureOf(collect(sendFile(files, path)));
  expect(again).toBeInstanceOf(FileExists);
  expect(again.details).toBe("photo.raw");
  expect(readdirSync(folder)).toEqual(["photo.raw"]);
});

test("an upload that is given up leaves nothing behind", async () => {
  const { folder, files, path } = await openFiles();
  for await (const _ of sendFile(files, path)) {
    expect(readdirSync(folder)).toHaveLength(1);
    break;
  }
  await vi.waitFor(() => expect(readdirSync(folder)).toEqual([]), 10_000);
});

test("a name that leads out of the folder is refused", async () => {
  const { files } = await openFiles();
  const failure = await failureOf(collect(files.upload([{ part: { case: "name", value: "../photo.raw" } }])));
  expect(failure).toMatchObject({ name: "Invalid", issues: [{ path: expect.stringContaining("part") }] });
});
