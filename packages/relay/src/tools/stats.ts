import { spaceUrl } from '@kith/auth'
import { fromHex } from '@kith/log'
import { storedIdentity } from '../identity.js'
import { invalid } from '../options.js'
import { allSpaces, withStore } from './stores.js'

/** What one space takes. */
export interface SpaceStats {
  url: string
  /** `null` once it is deleted. */
  owner: string | null
  /** How many entries it has been given, deleted ones included. */
  entries: number
  /** Of its entries and chunks, as `maxSpaceBytes` counts them. */
  bytes: number
  /** The part of that which is chunks of files and checkpoints. */
  chunkBytes: number
}

/** What one identity's spaces take. */
export interface OwnerStats {
  did: string
  spaces: number
  bytes: number
}

/** What fills a store. */
export interface StoreStats {
  /** The relay's DID; `null` until a relay that can have peers has run on it. */
  did: string | null
  /** Those that are neither deleted nor purged. `entries` counts theirs. */
  spaces: number
  deleted: number
  purged: number
  entries: number
  chunks: number
  bytes: number
  chunkBytes: number
  /** With indexes and free pages. */
  diskBytes: number
  largestSpaces: SpaceStats[]
  largestOwners: OwnerStats[]
}

/** Measures a store, with its `top` largest spaces and owners. It changes nothing, and works beside a running relay. */
export async function storeStats(location: string, { top = 10 }: { top?: number } = {}): Promise<StoreStats> {
  if (!(top >= 0)) invalid('`top` must be a number of spaces.')
  const largest = <T extends { bytes: number }>(all: T[]): T[] =>
    all.sort((a, b) => b.bytes - a.bytes).slice(0, top)
  return withStore(location, 'read', async ({ books }) => {
    const { diskBytes, chunks } = await books.measure()
    const totals = { spaces: 0, deleted: 0, purged: 0, entries: 0, chunks: 0, bytes: 0, chunkBytes: 0 }
    const owners = new Map<string, OwnerStats>()
    let spaces: (Omit<SpaceStats, 'url'> & { space: string })[] = []
    for await (const some of allSpaces(books)) {
      for (const { space, owner, head, bytes, isPurged } of some) {
        totals[isPurged ? 'purged' : owner ? 'spaces' : 'deleted']++
        if (isPurged) continue
        const { count = 0, bytes: chunkBytes = 0 } = chunks.get(space) ?? {}
        totals.bytes += bytes
        totals.chunks += count
        totals.chunkBytes += chunkBytes
        spaces.push({ space, owner, entries: head.seq, bytes, chunkBytes })
        if (!owner) continue
        totals.entries += head.seq
        const known = owners.get(owner)
        owners.set(owner, {
          did: owner,
          spaces: (known?.spaces ?? 0) + 1,
          bytes: (known?.bytes ?? 0) + bytes,
        })
      }
      if (spaces.length > 2 * top) spaces = largest(spaces)
    }
    return {
      did: (await storedIdentity(books))?.did ?? null,
      ...totals,
      diskBytes,
      largestSpaces: largest(spaces).map(({ space, ...rest }) => ({
        url: spaceUrl(fromHex(space)),
        ...rest,
      })),
      largestOwners: largest([...owners.values()]),
    }
  })
}
