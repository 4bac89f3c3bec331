import { connect } from "petrel-rpc";
import { queries } from "petrel-rpc/query";
import { SessionClient } from "../generated/access.ts";
import { IssuesClient } from "../generated/issues.ts";

// Connect sends the cookie with each call. With `lazy`, the page starts even if the server is down.
const connection = await connect("/rpc", { wire: "connect", lazy: true, timeoutMs: 10_000 });

export const issuesClient = new IssuesClient(connection);
export const issues = queries(issuesClient);
export const session = queries(new SessionClient(connection));
