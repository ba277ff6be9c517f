/** A queue in which lanes take turns, so that a long lane delays the others by one item at most. */
export class FairQueue<T> {
  /** The first lane has the next turn. No lane is empty. */
  readonly #lanes = new Map<string, Set<T>>();
  #size = 0;

  get size(): number {
    return this.#size;
  }

  /** An item that is already waiting in the lane keeps its place. */
  add(lane: string, item: T): void {
    const items = this.#lanes.get(lane) ?? new Set<T>();
    if (!items.has(item)) this.#size++;
    this.#lanes.set(lane, items.add(item));
  }

  /** Removes and returns the oldest item of the lane whose turn it is. */
  take(): T | undefined {
    for (const [lane, items] of this.#lanes) {
      const [item] = items;
      items.delete(item as T);
      this.#size--;
      this.#lanes.delete(lane);
      if (items.size > 0) this.#lanes.set(lane, items);
      return item;
    }
    return undefined;
  }
}
