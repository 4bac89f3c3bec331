// Other people's APIs and libraries, used through nothing but a schema.
import { spawn } from "node:child_process";
import { pathToFileURL } from "node:url";
import jayson from "jayson";
import { expect, onTestFinished, test } from "vitest";
import { generate } from "../support/generate.js";
import { listening } from "../support/jsonrpc.js";
import { failureOf, testConnect } from "../support/peers.js";
import { tool } from "../support/tools.js";

function node(...argv: string[]) {
  const child = spawn(process.execPath, argv, { cwd: tool("..") });
  onTestFinished(() => void child.kill());
  return child;
}

test("a language server gives a null hover and numeric symbol kinds", async () => {
  const { LanguageServerClient } = await generate(`
    enum SymbolKind @jsonNumber { other = 0 @fallback, module = 2, text = 15, number = 16, array = 18 }
    message Start { processId: int | null = 1, rootUri: string | null = 2, capabilities: json = 3 @default({}) }
    message Document { uri: string = 1, languageId?: string = 2, version?: int = 3, text?: string = 4 }
    message Position { line: uint32 = 1, character: uint32 = 2 }
    message Place { textDocument: Document = 1, position?: Position = 2 }
    message Hover { contents: json = 1 }
    message Symbol { name: string = 1, kind: SymbolKind = 2 }
    service LanguageServer {
      rpc initialize(Start) @name("initialize")
      notify open(Place) @name("textDocument/didOpen")
      rpc hover(Place): Hover | null @name("textDocument/hover")
      rpc symbols(Place): Symbol[] | null @name("textDocument/documentSymbol")
    }`);
  const child = node(tool("vscode-json-languageserver/bin/vscode-json-languageserver"), "--stdio");
  const server = new LanguageServerClient(await testConnect(child, { wire: "jsonrpc-lsp" }));
  const textDocument = { uri: "untitled:a.json" };
  const text = '{ "name": "a", "size": 1, "tags": [], "on": true }';
  await server.initialize({ processId: null, rootUri: null });
  await server.open({ textDocument: { ...textDocument, languageId: "json", version: 1, text } });

  expect(await server.hover({ textDocument, position: { line: 0, character: 3 } })).toBeNull();
  expect(await server.symbols({ textDocument })).toEqual([
    { name: "name", kind: "text" },
    { name: "size", kind: "number" },
    { name: "tags", kind: "array" },
    { name: "on", kind: "other" },
  ]);
});

test("the MCP SDK's server gives tagged content", async () => {
  const { McpClient } = await generate(`
    message Peer { name: string = 1, version: string = 2 }
    message Start { protocolVersion: string = 1 @default("2025-06-18"), capabilities: json = 2 @default({}), clientInfo: Peer = 3 }
    message Started { serverInfo: Peer = 1 }
    message Text { text: string = 1 }
    message Image { data: bytes = 1, mimeType: string = 2 }
    message Link { uri: string = 1 @format("uri"), name: string = 2 }
    union Content { text: Text = 1, image: Image = 2, resource_link: Link = 3 }
    message ToolCall { name: string = 1, arguments?: map<string, json> = 2 }
    message ToolResult { content: Content[] = 1, isError: bool = 2 @default(false) }
    service Mcp {
      rpc initialize(Start): Started @name("initialize")
      notify initialized() @name("notifications/initialized")
      rpc callTool(ToolCall): ToolResult @name("tools/call")
    }`);
  const content = [
    { type: "text", text: "A chart" },
    { type: "image", data: "AQID", mimeType: "image/png" },
    { type: "resource_link", uri: "file:///chart.csv", name: "chart" },
  ];
  const script = `
    import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
    import { StdioServerTransport } from "@modelcontextprotocol/sdk/server/stdio.js";
    const server = new McpServer({ name: "charts", version: "1.0.0" });
    server.registerTool("draw", {}, () => ({ content: ${JSON.stringify(content)} }));
    await server.connect(new StdioServerTransport());`;
  const mcp = new McpClient(await testConnect(node("--input-type=module", "-e", script), { wire: "jsonrpc" }));

  expect((await mcp.initialize({ clientInfo: { name: "test", version: "1" } })).serverInfo.name).toBe("charts");
  await mcp.initialized();
  expect(await mcp.callTool({ name: "draw" })).toEqual({
    content: content.with(1, { ...content[1], data: Uint8Array.of(1, 2, 3) }),
    isError: false,
  });
});

test("jayson takes bare params, and its negative error code is a declared status", async () => {
  const { SumsClient, Empty } = await generate(`
    status Empty = 4001: string @jsonRpc(-32002)
    service Sums { rpc add(int[]): int throws Empty @name("add") @bareParams }`);
  const add = (numbers: number[], done) =>
    numbers.length > 0
      ? done(null, numbers[0] + numbers[1])
      : done({ code: -32002, message: "No", data: "none given" });
  const sums = new SumsClient(await testConnect(await listening(new jayson.Server({ add }).http())));

  expect(await sums.add([1, 2])).toBe(3);
  const error = await failureOf(sums.add([]));
  expect(error).toBeInstanceOf(Empty);
  expect(error).toMatchObject({ status: 4001, details: "none given" });
});

test("TanStack Form shows three bad fields at once, in the schema's own words", async () => {
  const { FormApi, FieldApi } = await import(pathToFileURL(tool("@tanstack/form-core/dist/esm/index.js")).href);
  const { Report } = await generate(`
    type Label = string @pattern("^[a-z]+$", "Use small letters")
    message Report {
      title: string = 1 @min(3, "Give it a longer title")
      email: string = 2 @format("email", "We need an address to reply to")
      labels: Label[] = 3
      votes: int = 4 @default(0)
    }`);
  const submitted = [];
  const form = new FormApi({
    defaultValues: { title: "a", email: "nobody", labels: ["ok", "Bad"] },
    validators: { onChange: Report },
    onSubmit: ({ value }) => submitted.push(value),
  });
  onTestFinished(form.mount());
  const fields = ["title", "email", "labels[1]"].map((name) => new FieldApi({ form, name }));
  for (const field of fields) field.mount();
  const shown = () => fields.flatMap((field) => field.state.meta.errors.map(({ message }) => message));

  await form.handleSubmit();
  expect([shown(), submitted]).toEqual([
    ["Give it a longer title", "We need an address to reply to", "Use small letters"],
    [],
  ]);
  for (const [index, text] of ["A title", "a@example.com", "good"].entries()) fields[index].handleChange(text);
  await form.handleSubmit();
  expect([shown(), submitted.length]).toEqual([[], 1]);
});
