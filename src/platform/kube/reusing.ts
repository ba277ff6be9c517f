type Parts = Record<string, unknown>;

function isPlain(value: unknown): value is Parts {
  return Array.isArray(value) || (Boolean(value) && Object.getPrototypeOf(value) === Object.prototype);
}

/**
 * `fresh`, with each part that equals the same part of `model` replaced by that part. Most of an object is defaults or
 * is as it was in its last version, so one copy serves many. It changes `fresh` in place; neither may change afterwards.
 */
export function reusing<T>(fresh: T, model: unknown): Readonly<T> {
  if (fresh === model || !isPlain(fresh) || !isPlain(model) || Array.isArray(fresh) !== Array.isArray(model))
    return fresh;
  const [keys, modelKeys] = [Object.keys(fresh), Object.keys(model)];
  let isEqual = keys.length === modelKeys.length;
  for (const [position, key] of keys.entries()) {
    const counterpart = Object.hasOwn(model, key) ? model[key] : undefined;
    const part = reusing(fresh[key], counterpart);
    if (part !== fresh[key]) (fresh as Parts)[key] = part;
    isEqual &&= key === modelKeys[position] && Object.is(part, counterpart);
  }
  return isEqual ? (model as T) : fresh;
}
