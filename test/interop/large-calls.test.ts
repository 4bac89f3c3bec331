import { describeCalls } from "../support/call-suite.js";
import { joins } from "../support/joins.js";

// The size that gRPC's interop list gives its 1,000 calls, which is four times what a server holds at once.
for (const [transport, join] of Object.entries(joins)) describeCalls(transport, join, 271_828);
