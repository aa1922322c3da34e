// A user of the client that openapi-generator writes to ./client.

import { Configuration, JobsApi, ResultsApi, TensorsApi } from "./client";

export async function use(basePath: string, accessToken: string, counts: string, samples: string): Promise<string> {
  const configuration = new Configuration({ basePath, accessToken });
  const files = { table: new Blob([counts]), metadata: new Blob([samples]) };
  const tensor = await new TensorsApi(configuration).uploadTensor({ ...files, mode1: ["subject"], mode2: ["day"] });
  const { id } = await new JobsApi(configuration).submitJob({ tensorId: tensor.id, ranks: "2,3,4", prefer: "wait=60" });
  const results = new ResultsApi(configuration);
  const [result, { topics }] = await Promise.all([results.getResult({ id }), results.getTopics({ id })]);
  return `${"errors" in result && result.ranks}: ${topics[1].topTokens[0].token}`;
}
