import { attempt } from "petrel-rpc";
import { NameTaken, type Remark, RoomClient } from "../../../generated/chat.js";
import { joinRoom } from "../member.js";

function element<Kind extends HTMLElement>(id: string): Kind {
  return document.getElementById(id) as Kind;
}

function line({ from, text }: Remark): HTMLElement {
  const item = document.createElement("li");
  item.append(Object.assign(document.createElement("b"), { textContent: from }), " ", text);
  return item;
}

/** `act` gives the problem to show, or the empty string. */
function onSubmit(id: string, act: () => Promise<string>): void {
  element(id).onsubmit = async (event): Promise<void> => {
    event.preventDefault();
    element("problem").textContent = await act();
  };
}

onSubmit("join", async () => {
  const address = location.origin.replace(/^http/, "ws");
  const remarks = element("remarks");
  const nickname = element<HTMLInputElement>("nickname").value;
  const joined = await attempt(joinRoom(address, nickname, (remark) => remarks.append(line(remark))));
  if (!joined.ok) return joined.error instanceof NameTaken ? "Somebody has that name already." : joined.error.message;

  const room = new RoomClient(joined.value);
  const earlier: HTMLElement[] = [];
  for await (const remark of room.history()) earlier.push(line(remark));
  remarks.replaceChildren(...earlier);

  const text = element<HTMLInputElement>("text");
  onSubmit("say", async () => {
    const said = await attempt(room.say(text.value));
    if (!said.ok) return said.error.message;
    text.value = "";
    return "";
  });
  element("join").hidden = true;
  element("say").hidden = false;
  text.focus();
  return "";
});
