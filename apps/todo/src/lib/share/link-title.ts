import type { Me } from '../me.js'
import { rowsOf, titleOf } from '../queries.js'
import type { List } from '../rows.js'

/** The most that a link's title may take, in UTF-8. */
const MAX_BYTES = 96

const fits = (text: string): boolean => new TextEncoder().encode(text).length <= MAX_BYTES

/** What a link calls a list: what the guest will see once they are in, cut to fit. */
export function linkTitle(list: List, me: Me): string {
  const title = rowsOf(list, 'title').count > 0 ? titleOf(list, me).text : 'Our to-dos'
  if (fits(title)) return title
  const letters = Array.from(new Intl.Segmenter().segment(title), ({ segment }) => segment)
  while (!fits(`${letters.join('')}…`)) letters.pop()
  return `${letters.join('')}…`
}
