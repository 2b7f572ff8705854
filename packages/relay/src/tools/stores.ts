import { invalid, SILENT } from '../options.js'
import type { Books, Summary } from '../store/books.js'
import { openStore } from '../store/open.js'
import type { Store } from '../store/store.js'

/** Opens a store for the length of `work`. One that is only read is left as it is, so a relay of any release can go on beside it. */
export async function withStore<R>(
  location: string,
  how: 'read' | 'write',
  work: (store: Store) => Promise<R>,
): Promise<R> {
  if (typeof location !== 'string') invalid('The store must be a folder or a postgres:// URL.')
  const store = await openStore(location, SILENT, how === 'read')
  try {
    return await work(store)
  } finally {
    await store.close()
  }
}

/** All of a store's spaces, a few at a time. */
export async function* allSpaces(books: Books): AsyncGenerator<Summary[]> {
  for (let some = await books.spaces(''); some.length > 0; some = await books.spaces(some.at(-1)!.space))
    yield some
}
