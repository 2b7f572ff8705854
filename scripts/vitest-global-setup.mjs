// Runs once, before any test: workers would contend for apt's lock, and spend their time limits on the install.
export { installPostgres as setup } from './postgres.mjs'
