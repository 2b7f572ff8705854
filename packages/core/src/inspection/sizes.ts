import type { OpenSpace } from '../client/spaces/open-space.js'
import type { Claim } from '../files/uploads.js'
import { guarded, jsonOf, unframe, type Records } from '../storage/records.js'
import type { Sizes } from './facts.js'

/** The sizes of an open space. They add up to its `getSize()`. */
export function sizesOf({ space: { store }, files }: OpenSpace): Sizes {
  const [caches, checkpoints] = [store.caches.size, store.archive.size]
  return { log: store.size - caches - checkpoints, caches, checkpoints, files: files.size }
}

/** The sizes of a space that is not open. It reads all of its records, and parses only those that list its files. */
export async function measure(home: Records, id: string): Promise<Sizes> {
  const { adapter, prefix } = home.at('spaces', id)
  const sizes = { log: 0, caches: 0, checkpoints: 0, files: 0 }
  for (const { key, data } of await guarded(() => adapter.loadRange([...prefix]), 'read')) {
    const folder = key[prefix.length]
    if (!data || folder === 'notes') continue
    if (folder === 'files') sizes.files += jsonOf<Claim>(unframe('', data))?.bytes ?? 0
    else if (folder === 'log' || folder === 'salvage') sizes.log += data.length
    else if (folder === 'parts' || folder.endsWith('-cache')) sizes.caches += data.length
    else sizes.checkpoints += data.length
  }
  return sizes
}
