import { story } from './story.js'

const [sync, stock, imports] = process.argv.slice(2)
const Automerge = imports ? await import('@automerge/automerge') : undefined
const seen = await story(sync, stock, Automerge).catch(({ code, message }) => ({ code, message }))
console.log(JSON.stringify(seen))
