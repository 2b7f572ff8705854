/** How many chunks are in flight at once, each way. It bounds the memory of both ends. */
const WINDOW = 4

/** Runs `work` on the items in order, `WINDOW` at a time. After a failure it starts no more, and rejects. */
export async function inWindow<T>(
  items: readonly T[],
  work: (item: T, index: number) => Promise<void>,
): Promise<void> {
  let next = 0
  const failures: unknown[] = []
  const lane = async (): Promise<void> => {
    while (next < items.length && failures.length === 0)
      await work(items[next], next++).catch((error: unknown) => failures.push(error))
  }
  await Promise.all(Array.from({ length: WINDOW }, lane))
  if (failures.length > 0) throw failures[0]
}
