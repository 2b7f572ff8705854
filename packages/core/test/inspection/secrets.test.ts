import { expect, test } from 'vitest'
import { writeTicket } from '../../src/client/devices/pairing.js'
import { addressOf, faultOf, masked } from '../../src/inspection/secrets.js'
import { valueFacts } from '../../src/inspection/values.js'
import { network, owner } from '../support/network.js'

const wrapped = (text: string) => text.replace(/.{40}/g, '$&\n> ')

test('no piece of a secret shows, however it is written and wherever a page cuts it', async () => {
  const { client, list } = await owner(network())
  const phrase = (await client.identity()).recoveryPhrase()
  const [long, short] = [await list.createToken('writer'), await list.createToken('writer', { short: true })]
  const pairing = writeTicket('', { lapsesAt: 1e12, secret: new Uint8Array(32).fill(7) }).split('=')[1]
  const numbered = phrase.split(' ').map((word, at) => `${at + 1}. ${word.toUpperCase()}`)
  const texts = [long, short, pairing].flatMap((token) => [token, wrapped(token), encodeURIComponent(token)])
  for (const secret of [...texts, pairing.toUpperCase(), phrase, numbered.join('\n').slice(3)]) {
    const text = `«${secret}»`
    const pages = Array.from({ length: Math.ceil(text.length / 37) }, (_, at) => masked(text, at * 37, 37))
    expect(pages.join('').replace(/\[hidden [a-z ]+\]/g, '')).toBe('«»')
  }
  expect(valueFacts('words', phrase.split(' '))).toEqual({
    label: 'words',
    type: 'hidden',
    preview: '[hidden recovery phrase]',
  })
  expect(valueFacts('', { [long]: 1 }).preview).not.toContain('eyJ')
})

test("a file's key is hidden in a ref, and in JSON", () => {
  const ref = { id: 'a'.repeat(64), key: 'b'.repeat(64), size: 1 }
  expect(valueFacts('', ref).preview).toContain('key: [hidden file key]')
  expect(masked(JSON.stringify(ref), 0, 200)).not.toContain('bbb')
})

test("a server's address has no credentials or query, even in an error", () => {
  const url = 'wss://ada:hunter2@relay.example/kith?token=hunter2'
  expect(addressOf(url)).toBe('wss://relay.example/kith')
  expect(faultOf({ code: 'invalid-value', message: `The URL '${url}' is invalid.` })!.message).not.toContain(
    'hunter2',
  )
})

test('ordinary text is left as it is', () => {
  const text =
    'Water the fern, then buy apple, bread, butter and salad ~5 minutes from the station by the old road along the river. See https://example.com/?q=1#top'
  expect(masked(text, 0, 200)).toBe(text)
})
