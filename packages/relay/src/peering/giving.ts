import type { Store } from '../store/store.js'
import type { Answer, Question, Unnumbered } from './messages.js'

const PAGE_BYTES = 256 * 1024

const afterOf = (text: string): string => (/^[0-9a-f]{64}$/.test(text) ? text : '')

/** Answers a peer's question about the store. All that it gets is sealed or signed, as clients have sent it. */
export async function give(
  store: Store,
  question: Exclude<Question, { type: 'settle' }>,
): Promise<Unnumbered<Answer>> {
  const { books } = store
  switch (question.type) {
    case 'list': {
      const spaces = await books.spaces(afterOf(question.after))
      const heads = spaces.flatMap(({ space, head, stamp }) =>
        head.seq > 0 ? { space, cursor: head, stamp: stamp ?? '' } : [],
      )
      return { type: 'heads', heads, last: spaces.at(-1)?.space ?? '' }
    }
    case 'pull': {
      const { space, cursor } = question
      const { head, continues, gaps } = await store.look(space, cursor, 'none')
      const rows = await books.rows(space, continues ? cursor.seq : 0, head.seq, PAGE_BYTES)
      const end = rows.at(-1)?.cursor ?? head
      const entries = rows.map(({ bytes }) => bytes)
      return {
        type: 'page',
        reset: !continues,
        cursor: end,
        isLast: end.seq >= head.seq,
        hasGaps: gaps !== null,
        entries,
      }
    }
    case 'listChunks':
      return { type: 'hashes', hashes: await books.chunks(question.space, afterOf(question.after)) }
    case 'getChunk':
      return { type: 'chunk', data: (await store.chunk(question.space, question.hash)) ?? new Uint8Array() }
  }
}
