// What is this topic? Its tokens, and its name.

import { get, withQuery } from "./api.js";
import { card, details, field, fields, h, live, onRequest, percent, select, spoken, table } from "./dom.js";
import { figure } from "./figure.js";
import { nameInput } from "./parts.js";

/** @import {Fit} from "./fit.js" */

/** @param {{component: string, colour: string}} topic */
function swatched({ component, colour }) {
  const swatch = h("span", { className: "swatch" });
  swatch.style.background = colour;
  return [swatch, spoken(component)];
}

/** @param {Fit} fit @param {EventTarget} renamed fires a change when a topic gets a name */
export function topicsCard({ job, path, result }, renamed) {
  const lambda = h("input", { type: "range", min: "0", max: "1", step: "0.1", value: "1" });
  const order = select([
    ["relevance", "Relevance"],
    ["frex", "FREX: frequent and exclusive"],
  ]);
  const top = select(["10", "5", "20", "50"].map((count) => [count, count]));
  const query = () =>
    order.value === "relevance" && lambda.value === "1"
      ? { top: top.value }
      : { top: top.value, rank_by: order.value, lambda: lambda.value };

  const isJudged = result.figures.includes("support");
  const list = async () => {
    const { topics } = await get(withQuery(`${path}/topics`, { top: "1" }));
    const rows = topics.map((/** @type {any} */ topic) => [
      swatched(topic),
      nameInput(job, "topics", topic.component, renamed),
      percent(topic.share),
      topic.signature.join(", "),
      ...(isJudged ? [`${topic.agreement.toFixed(2)}, ${topic.supported ? "supported" : "unsupported"}`] : []),
    ]);
    const headings = ["Topic", "Your name for it", "Share", "What tells it apart"];
    return table([...headings, ...(isJudged ? ["Comes back, up to 1"] : [])], rows);
  };
  const controls = fields(
    field("Particular or common", lambda, "Left: tokens that only this topic has. Right: its commonest."),
    field("Rank tokens by", order),
    field("Tokens for each topic", top),
  );
  return card(
    null,
    live([lambda, order, top, renamed], () => figure(path, "topics", query())),
    details("Choose other tokens", controls),
    onRequest("Name the topics", list),
  );
}
