import { Interception } from "../call/interceptors.js";
import { RequestSender } from "../call/request-sender.js";
import { Scheduler } from "../call/scheduler.js";
import type { CallParts } from "./endpoint.js";

/** For a platform where the size of a bundle matters less than loading at once. */
export const eagerParts: CallParts = {
  Scheduler,
  Interception,
  withRequestSender: (use) => void use(RequestSender),
};
