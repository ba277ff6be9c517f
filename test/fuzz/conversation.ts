import * as fc from "fast-check";
import { fuzz } from "./fuzz.ts";
import { jsonLike, textLike } from "./inputs.ts";

const keyOf = ({ method = "GET", url }) => `${method} ${String(url).split("?")[0]}`;

/** Passes requests on to `http`, and notes each answer in `answers`. */
export function recording(http, answers) {
  return async (request) => {
    const response = await http(request);
    answers.push({ key: keyOf(request), response });
    return response;
  };
}

function replaying(answers) {
  const left = [...answers];
  return async (request) => {
    const at = left.findIndex(({ key }) => key === keyOf(request));
    if (at < 0) throw new Error("the service has no such answer");
    return left.splice(at, 1)[0].response;
  };
}

function damaged({ text }) {
  return /^[[{]"/.test(text) ? fc.oneof(jsonLike(JSON.parse(text)), textLike(text)) : textLike(text);
}

/** Runs `converse(http)` on a service's recorded answers, of which one is damaged. It may fail, but in our own words. */
export async function fuzzConversation(name, answers, converse) {
  // Undamaged it must succeed, or every run could end at the first answer.
  await converse(replaying(answers));
  const inputs = fc.oneof(
    ...answers.map(({ response }, at) =>
      fc.record({
        at: fc.constant(at),
        text: damaged(response),
        status: fc.oneof(
          { weight: 4, arbitrary: fc.constant(response.status) },
          { weight: 1, arbitrary: fc.constantFrom(200, 400, 404, 500) },
        ),
      }),
    ),
  );
  const parse = ({ at, ...damage }) =>
    converse(replaying(answers.with(at, { ...answers[at], response: { ...answers[at].response, ...damage } })));
  // A TypeError, a ZodError and the like have another name, and so are never a refusal.
  fuzz(name, inputs, parse, { refusal: /\w/ });
}
