import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { PassThrough } from "node:stream";
import { expect, test } from "vitest";
import { tempProject } from "../../../support/cli.js";
import { failureOf, recordingLogger, testServer } from "../../../support/peers.js";
import { connectTill, serveTill } from "../../../support/till.js";
import { ca, identity } from "../../../support/tls.js";
import { pin } from "./support.js";

const fileWith = (text: string) => join(tempProject({ keys: text }), "keys");
const pay = (_text, { connection }) => `${connection.keyName}`;

async function guarded(text, at = "tls://localhost:0", wire = undefined, more = {}) {
  const [logger, knownKeys] = [recordingLogger(), fileWith(text)];
  const served = await serveTill({ pay }, { tls: identity("server"), knownKeys, logger, ...more }, at, { wire });
  const { hmacKey } = more;
  const as = async (name) => {
    const { till } = await connectTill(served.address, {
      wire,
      hmacKey,
      retry: false,
      tls: { ca, ...(name && identity(name)) },
    });
    return till.pay("");
  };
  return { ...served, logger, knownKeys, as };
}

test.each([
  ["tls", "petrel"],
  ["wss", "petrel"],
  ["https", "jsonrpc"],
  ["https", "grpc"],
  ["https", "gob"],
])("over %s with %s only the listed keys get in, each under its name", async (scheme, wire) => {
  const { as, ran, logger, knownKeys } = await guarded(
    `# clients\nbilling ${pin("client")} since May\n`,
    `${scheme}://localhost:0`,
    wire,
  );
  expect(await as("client")).toBe("billing");
  await failureOf(as("stranger"));
  await failureOf(as(undefined));
  const warnings = logger.of("warn").map(({ message }) => message);
  expect(warnings).toContainEqual(expect.stringContaining(`put the line "NAME ${pin("stranger")}" there`));
  expect(warnings).toContainEqual(expect.stringContaining("it showed no certificate"));

  writeFileSync(knownKeys, `other ${pin("stranger")}`);
  expect(await as("stranger")).toBe("other");
  await failureOf(as("client"));
  writeFileSync(knownKeys, `other ${pin("stranger")}\ndamage`);
  await failureOf(as("stranger"));
  expect(ran).toHaveLength(2);
});

test("with tls.ca both checks apply, and an HMAC key with no name leaves the name as it is", async () => {
  const both = `billing ${pin("client")}\nother ${pin("stranger")}`;
  const { as } = await guarded(both, undefined, undefined, { tls: { ...identity("server"), ca }, hmacKey: "k" });
  expect(await as("client")).toBe("billing");
  await failureOf(as("stranger"));
});

test("what could let another client in is refused", async () => {
  const [tls, knownKeys] = [identity("server"), fileWith("")];
  expect(() => testServer({ knownKeys })).toThrow("needs the option tls");
  expect(() => testServer({ knownKeys, tls: { pskCallback: () => null } })).toThrow("one or the other");
  await expect(testServer({ tls, knownKeys: `${knownKeys}.gone` }).listen("tls://localhost:0")).rejects.toThrow(
    "ENOENT",
  );
  await expect(testServer({ tls, knownKeys: fileWith("billing") }).listen("tls://localhost:0")).rejects.toThrow(
    "line 1 of",
  );
  const server = testServer({ tls, knownKeys });
  const doors = [server.listen(`unix://${knownKeys}.sock`), server.listen("stdio:"), server.accept(new PassThrough())];
  doors.push(server.httpHandler(), server.fetchHandler(), server.upgradeHandler());
  await Promise.all(doors.map((door) => expect(door).rejects.toThrow("cannot be used with knownKeys")));
});

test("an authority cannot be added later, as it would not be heeded", async () => {
  const { server } = await guarded("");
  expect(() => server.replaceCertificates({ ca })).toThrow("by knownKeys alone");
  expect(() => server.replaceCertificates(identity("server"))).not.toThrow();
});
