import { story } from './story.js'

const given = new URLSearchParams(location.search)
const seen = await story(given.get('sync'), given.get('stock')).catch(({ code, message }) => ({
  code,
  message,
}))
document.querySelector('output').textContent = JSON.stringify(seen)
document.querySelector('h1').textContent = 'ready'
