import { spaceUrl } from '@kith/auth'
import { fromHex } from '@kith/log'
import { inWindow } from '../../base/window.js'
import { kept } from '../../space/members.js'
import { showsDelivery } from '../../space/routes.js'
import { jsonOf, type Records } from '../../storage/records.js'

type Listed = readonly { url: string }[]

/** Which of an identity's spaces no server or peer has: as storage says at the start, and from then on as each is seen. */
export class LocalOnly {
  /** By URL. What has been seen counts before what was stored. */
  readonly #known = new Map<string, boolean>()
  #urls: readonly string[] = []
  /** The lists that `#urls` was made from; `null` once it is out of date. */
  #from: Listed[] | null = null

  /** Only a space that is marked as unsent can be nowhere. A private one is, unless such spaces are sent. */
  async load(home: Records, sendsPrivate: boolean): Promise<void> {
    const marks = (await home.at('unsent').list()).filter(({ name }) => /^[0-9a-f]{64}$/.test(name))
    await inWindow(marks, async ({ name, body }) => {
      const notes = sendsPrivate || body[0] !== 0 ? await home.at('spaces', name, 'notes').list() : []
      const url = spaceUrl(fromHex(name))
      if (!this.#known.has(url)) this.set(url, !notes.some((note) => showsDelivery(note.name, jsonOf(note))))
    })
  }

  /** Says whether that is news. */
  set(url: string, isNowhere: boolean): boolean {
    const isNews = isNowhere !== (this.#known.get(url) ?? false)
    this.#known.set(url, isNowhere)
    if (isNews) this.#from = null
    return isNews
  }

  /** Those in these lists. */
  among(...lists: Listed[]): readonly string[] {
    if (!this.#from?.every((list, at) => list === lists[at]))
      this.#urls = kept(
        this.#urls,
        lists.flat().flatMap(({ url }) => (this.#known.get(url) ? url : [])),
      )
    this.#from = lists
    return this.#urls
  }
}
