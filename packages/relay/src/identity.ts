import { keyPair, type KeyPair } from '@kith/auth'
import { fromHex, toHex } from '@kith/log'
import type { Books } from './store/books.js'

/** The setting that holds a relay's secret. */
export const SECRET = 'secret'

/** The key by which a relay is known to its peers, or `null` if none has run on this store yet. */
export async function storedIdentity(books: Books): Promise<KeyPair | null> {
  const secret = await books.setting(SECRET)
  return secret === null ? null : keyPair(fromHex(secret))
}

/** The same, made if need be. It is in the store, so all processes share it, and a backup or copy has it too. */
export async function relayIdentity(books: Books): Promise<KeyPair> {
  const stored = await storedIdentity(books)
  if (stored) return stored
  await books.setSetting(SECRET, toHex(keyPair().secret), false)
  return (await storedIdentity(books))!
}
