// Loro: one text, with a commit for each keystroke. It merges neighbouring commits, and keeps every operation.
import { strictEqual } from 'node:assert'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { LoroDoc } from 'loro-crdt'
import { typing } from '../src/data.mjs'
import { memory, timed } from '../src/meter.mjs'

export async function seedText({ n, folder }) {
  const [{ keys, text: whole }, file] = [typing(n), join(folder, 'stored')]
  const before = await memory()
  const doc = new LoroDoc()
  const text = doc.getText('text')
  for (const key of keys) {
    text.splice(...key)
    doc.commit()
  }
  const mb = (await memory()) - before
  strictEqual(text.toString(), whole)
  const saved = doc.export({ mode: 'snapshot' })
  writeFileSync(file, saved)
  return { file, written: { mb, kb: saved.length / 1000, keys: keys.length } }
}

export async function reopenText({ n, seed }) {
  const saved = new Uint8Array(readFileSync(seed.file))
  const { ms, text } = await timed(() => ({ text: LoroDoc.fromSnapshot(saved).getText('text').toString() }))
  strictEqual(text, typing(n).text)
  return { ms, ...seed.written }
}
