/** Changes maps and lists, and can take the changes back. So a relay tries entries out without copying a graph. */
export class Journal {
  #undo: (() => void)[] | null = null

  /** Starts to record if it has not, and gives the function that takes back all that is done from now on. */
  mark(): () => void {
    const undo = (this.#undo ??= [])
    const { length } = undo
    return () => {
      while (undo === this.#undo && undo.length > length) undo.pop()!()
    }
  }

  /** Keeps all that was done, and stops recording. */
  keep(): void {
    this.#undo = null
  }

  /** Takes note of how to undo a change that the caller makes. */
  note(undo: () => void): void {
    this.#undo?.push(undo)
  }

  /** Sets a key, or deletes it if `value` is `undefined`. */
  put<K, V>(map: Map<K, V>, key: K, value: V | undefined): void {
    const old = map.get(key)
    if (old === value) return
    this.#undo?.push(() => (old === undefined ? map.delete(key) : map.set(key, old)))
    if (value === undefined) map.delete(key)
    else map.set(key, value)
  }

  include<V>(set: Set<V>, value: V, isIn = true): void {
    if (set.has(value) === isIn) return
    this.#undo?.push(() => (isIn ? set.delete(value) : set.add(value)))
    if (isIn) set.add(value)
    else set.delete(value)
  }

  push<V>(list: V[], value: V): void {
    list.push(value)
    this.#undo?.push(() => list.pop())
  }

  /** Adds `value` to the list under `key`. */
  append<K, V>(lists: Map<K, V[]>, key: K, value: V): void {
    const list = lists.get(key)
    if (list) this.push(list, value)
    else this.put(lists, key, [value])
  }
}

/** Adds `value` to the list under `key`, for good. */
export function append<K, V>(lists: Map<K, V[]>, key: K, value: V): void {
  const values = lists.get(key)
  if (values) values.push(value)
  else lists.set(key, [value])
}
