import type { Protocol, StartOnChannel } from "../../contracts.js";
import { GotalkWire } from "./gotalk-wire.js";

const start = (): StartOnChannel => (link, channel) => void new GotalkWire(link, channel);

export const gotalk: Protocol = {
  name: "gotalk",
  options: [],
  channel: { dial: start, accept: start },
  http: undefined,
};
