import { parseUrl } from '@kith/auth'
import { START, toHex } from '@kith/log'
import { invalid } from '../options.js'
import { withStore } from './stores.js'

/**
 * Erases a space from a store, and bars it for good: members and peers that offer it are told so. It works beside a
 * running relay, and gives the bytes that the space took. Like a relay, it migrates an older store. Members keep
 * their copies and get the error `purged`, on Kith 0.1 too. Peers stop offering it, but keep their own.
 */
export async function purgeSpace(location: string, url: string): Promise<{ bytes: number }> {
  const { id } = parseUrl(url)
  if (id.length !== 32) invalid('This URL is of a plain Automerge document, which no relay holds.')
  // A mistyped folder must not become a new store, in which the purge would seem to work.
  await withStore(location, 'read', async () => {})
  return withStore(location, 'write', async (store) => {
    const { bytes } = await store.look(toHex(id), START, 'none')
    await store.books.purge(toHex(id))
    return { bytes }
  })
}
