// The buttons that act on the rig.

import { fill, find, findAs } from "./dom.js";

/** @import { Feed } from "./feed.js" */

const tokenKey = "tacet-token";
const giveUpAfter = 12000; // ms, just past the daemon's own limit

export class Controls {
  /** Why the last command failed. It stays until the next one. */
  refusal = "";
  #token = remembered();

  constructor() {
    const tokenDialog = findAs("#token-dialog", HTMLDialogElement);
    find("#unlock").onclick = () => tokenDialog.showModal();
    find("#token-cancel").onclick = () => tokenDialog.close();
    find("#token-dialog form").onsubmit = (event) => {
      event.preventDefault();
      void this.#unlock(tokenDialog);
    };
    find("#start").onclick = () => findAs("#start-dialog", HTMLDialogElement).showModal();
    find("#start-confirm").onclick = () => this.#command("start");
    for (const name of ["stop", "reset", "kick"]) {
      find(`#${name}`).onclick = () => this.#command(name);
    }
  }

  /**
   * Stop is always offered; what sets the rig moving is not while the page may be out of date.
   * @param {Feed} feed
   */
  show({ frame, lost }) {
    if (!frame) {
      return;
    }
    const unlocked = frame.can_command && this.#token !== "";
    const canStart = !lost && frame.status.state === "stopped";
    offer("#kick", frame.can_kick, !lost);
    offer("#unlock", frame.can_command && !unlocked, true);
    offer("#stop", unlocked, true);
    offer("#start", unlocked, canStart);
    offer("#start-confirm", true, canStart);
    offer("#reset", unlocked, !lost && frame.status.state === "fault");
  }

  /** @param {HTMLDialogElement} dialog */
  async #unlock(dialog) {
    const input = findAs("#token", HTMLInputElement);
    const token = input.value.trim();
    const { problem } = /^[!-~]+$/.test(token) ? await send("unlock", token) : { problem: "The token is wrong." };
    fill(find("#token-problem"), problem);
    if (!problem) {
      this.#keep(token);
      input.value = "";
      dialog.close();
    }
  }

  /** @param {string} name */
  async #command(name) {
    const { problem, code } = await send(name, this.#token);
    this.refusal = problem && `The ${name} command failed: ${problem}`;
    if (code === 401) {
      this.#keep("");
    }
  }

  /** @param {string} token */
  #keep(token) {
    this.#token = token;
    try {
      sessionStorage.setItem(tokenKey, token);
    } catch {
      // With storage blocked, the token lasts until the page is reloaded.
    }
  }
}

function remembered() {
  try {
    return sessionStorage.getItem(tokenKey) ?? "";
  } catch {
    return "";
  }
}

/**
 * @param {string} selector
 * @param {boolean} visible
 * @param {boolean} enabled
 */
function offer(selector, visible, enabled) {
  const button = findAs(selector, HTMLButtonElement);
  button.hidden = !visible;
  button.disabled = !enabled;
}

/**
 * @param {string} name
 * @param {string} token
 */
async function send(name, token) {
  try {
    const headers = new Headers(token ? { Authorization: `Bearer ${token}` } : {});
    const response = await fetch(`api/${name}`, { method: "POST", headers, signal: AbortSignal.timeout(giveUpAfter) });
    return { code: response.status, problem: response.ok ? "" : (await response.text()).trim().slice(0, 500) || `error ${response.status}` };
  } catch {
    return { code: 0, problem: "the daemon did not answer, so it may or may not have acted." };
  }
}
