import type { Authored } from '../../base/payload.js'
import type { Chapter, Directory } from '../../data/workspace/directory.js'
import { strandedAmong } from '../../data/workspace/fallout.js'
import { hashesOf } from '../../space/entries.js'
import { entriesAfter } from '../../space/frontier.js'
import type { Space } from '../../space/space.js'
import { cacheNameOf } from './part-bench.js'

/** Finds this identity's entries that stand in a workspace's log, and do not show. */
export class LostEdits {
  readonly #space: Space
  readonly #directory: Directory
  /** What each chapter came to, and how long its lists were then. */
  readonly #found = new WeakMap<Chapter, { at: string; ids: string[] }>()
  #all = { outline: -1, ids: [] as string[] }

  constructor(space: Space, directory: Directory) {
    this.#space = space
    this.#directory = directory
  }

  /** Those that a rule has refused or that build on such a one, and those to a part that was deleted unseen. */
  get ids(): string[] {
    const directory = this.#directory
    if (this.#all.outline === directory.outline) return this.#all.ids
    let unaware: Set<string> | undefined
    const ids = directory.chapters.flatMap((chapter) => {
      const { part, generation, sections, deletions, refused } = chapter
      const isShown = generation === directory.generationOf(part)
      if (isShown && refused.length === 0) return []
      const at = [isShown || sections.length, deletions.length, refused.length].join()
      if (this.#found.get(chapter)?.at !== at) {
        const ids = this.#find(chapter, isShown, () => (unaware ??= this.#space.rights.unaware()))
        this.#found.set(chapter, { at, ids })
      }
      return this.#found.get(chapter)!.ids
    })
    return (this.#all = { outline: directory.outline, ids }).ids
  }

  #find(chapter: Chapter, isShown: boolean, unaware: () => Set<string>): string[] {
    const { log, me, store } = this.#space
    const { part, generation, sections, deletions, refused } = chapter
    const isOwn = ({ stamp }: Authored): boolean => stamp.author === me.identity.did
    let lost: Authored[] = []
    if (!isShown && sections.length > 0) store.caches.drop(cacheNameOf(part), generation)
    if (sections.some(isOwn)) {
      const among = isShown ? unaware() : new Set(hashesOf(entriesAfter(log, deletions)))
      const suspects = sections.filter(({ id }) => among.has(id))
      lost = isShown ? strandedAmong(chapter, suspects.some(isOwn) ? suspects : []) : suspects
    }
    return [...refused, ...lost].filter(isOwn).map(({ id }) => id)
  }
}
