import { describeCalls } from "../../support/call-suite.js";
import { joins } from "../../support/joins.js";

for (const [transport, join] of Object.entries(joins)) describeCalls(transport, join);
