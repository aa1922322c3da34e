// The first view: new data, and earlier work.

import { caller } from "./api.js";
import { card, h, later, number } from "./dom.js";
import { importCard } from "./given.js";
import { jobList, listing, titleOfTensor, when } from "./parts.js";
import { uploadCard } from "./upload.js";

/** @import {Tensor} from "./api.js" */

/** @param {Tensor} tensor */
function row(tensor) {
  return [
    h("a", { href: `#/tensors/${tensor.id}` }, titleOfTensor(tensor)),
    tensor.modes.map(({ name, size }) => `${number(size)} ${name}`).join(" × "),
    when(tensor.created_at),
  ];
}

export function homeView() {
  const earlier = async () => {
    const [tensors, jobs] = await Promise.all([listing("v1/tensors?", ["Name", "Shape", "Added"], row), jobList("")]);
    return [tensors && card("Earlier data", tensors), jobs && card("Earlier jobs", jobs)];
  };
  return [
    h("h1", {}, "Find topics in counts that have two indexes"),
    h(
      "p",
      { className: "muted" },
      "Such as subject × day × bacterium, household × week × product, or author × year × word.",
    ),
    caller.role !== "read" && uploadCard(),
    caller.role !== "read" && importCard(),
    later(earlier),
  ];
}
