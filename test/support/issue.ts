import { type Issue, RpcError, Status } from "../../runtime/index.js";

/** The issue of the `Invalid` that a function throws. Any other outcome fails the test. */
export function issueOf(run: () => unknown): Issue {
  try {
    run();
  } catch (error) {
    if (error instanceof RpcError && error.status === Status.Invalid && error.issues?.length === 1)
      return error.issues[0];
    throw error;
  }
  throw new Error("the value was accepted");
}
