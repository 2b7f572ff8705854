import type { Authored } from '../../base/payload.js'
import type { Chapter, Directory } from '../../data/workspace/directory.js'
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
    const ids = directory.chapters.flatMap((chapter) => {
      const { part, generation, sections, deletions, refused, stranded } = chapter
      const isShown = generation === directory.generationOf(part)
      if (isShown && refused.length + stranded.length === 0) return []
      const at = [isShown || sections.length, deletions.length, refused.length, stranded.length].join()
      if (this.#found.get(chapter)?.at !== at)
        this.#found.set(chapter, { at, ids: this.#find(chapter, isShown) })
      return this.#found.get(chapter)!.ids
    })
    return (this.#all = { outline: directory.outline, ids }).ids
  }

  #find(chapter: Chapter, isShown: boolean): string[] {
    const { log, me, store, footing } = this.#space
    const { part, generation, sections, deletions, refused, stranded } = chapter
    const isOwn = ({ stamp, summary }: Authored): boolean => !summary && stamp.author === me.identity.did
    const [first] = isShown ? [] : sections
    // A deletion that had not seen the base may have missed edits behind it.
    if (first?.summary && hashesOf(entriesAfter(log, deletions)).includes(first.id)) footing.pin()
    if (!isShown && sections.length > 0) store.caches.drop(cacheNameOf(part), generation)
    const unseen = new Set(!isShown && sections.some(isOwn) ? hashesOf(entriesAfter(log, deletions)) : [])
    const lost = isShown ? stranded : sections.filter(({ id }) => unseen.has(id))
    return [...refused, ...lost].filter(isOwn).map(({ id }) => id)
  }
}
