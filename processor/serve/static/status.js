// The job's pace, and why its counts are not current, if they are not.

import { byId, clock, number } from "./words.js";

let lastFresh = null; // the last time, by the job's clock, at which the counts were seen to move

const since = (time) => (time ? ` since ${clock(time)} UTC` : "");

// A job that is behind still counts. An idle one is neither stale nor behind.
function troubleOf(status) {
  if (!status) return { stale: true, text: `Stale${since(lastFresh)}. The job does not answer.` };
  const { not_ready, stalled_since, behind_since, lag_records } = status;
  lastFresh = stalled_since ?? (not_ready ? lastFresh : status.now);
  const stale = (reason) => ({ stale: true, text: `Stale${since(lastFresh)}. ${reason}` });
  if (not_ready) return stale(`The job is not ready: ${not_ready}.`);
  if (stalled_since && !lag_records) return stale("The job cannot tell if records wait. See its log.");
  if (stalled_since) {
    const who = status.role === "merger" ? "Check that a worker runs, and see its log." : "See the workers' logs.";
    return stale(`Records wait, and no checkpoint has come with more of them. ${who}`);
  }
  const behind = "Behind: the job is counting, but has yet to reach the newest records.";
  return { stale: false, text: behind_since ? behind : "" };
}

// `status` is null if the job does not answer.
export function showStatus(status) {
  const { stale, text } = troubleOf(status);
  byId("stale").hidden = !text;
  if (byId("stale").textContent !== text) byId("stale").textContent = text; // or it is read out again
  document.body.classList.toggle("stale", stale);
  const rate = stale ? null : status.updates_per_second;
  byId("pace").hidden = rate === null;
  byId("rate").textContent = rate === null ? "" : number(Math.round(rate));
  const lag = status?.lag_records ?? null;
  byId("lag").textContent = lag !== null ? number(lag) : status ? "not known yet" : "not known";
}
