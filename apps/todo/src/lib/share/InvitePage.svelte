<!-- @component Says what a link offers. Nothing is joined until the person accepts. -->
<script lang="ts">
  import { acceptInvite, inspectInvite, KithError } from '@kith/svelte'
  import { getMe } from '../me.js'
  import { showList } from '../navigation.js'
  import NameField from '../people/NameField.svelte'
  import Notice from '../ui/Notice.svelte'
  import Problem from '../ui/Problem.svelte'
  import { Task } from '../ui/task.svelte.js'
  import { moment, ROLE_WORDS } from '../words.js'
  import Trouble from './Trouble.svelte'

  let { link, url }: { link: string; url: string } = $props()

  const me = getMe()
  const task = new Task()

  const offer = $derived.by(() => {
    try {
      const offer = inspectInvite(link)
      return offer.kind === 'collection' ? offer : 'foreign'
    } catch (error) {
      return error instanceof KithError && error.code === 'expired' ? 'expired' : 'damaged'
    }
  })

  async function accept() {
    const { docUrl, title } = await acceptInvite(link)
    // Replacing the entry takes the link's secret out of the address bar, and out of reach of Back.
    const shown = showList(docUrl, { replaceState: true })
    me.remember(docUrl, title)
    await shown
  }
</script>

{#if typeof offer === 'string' && me.identity.documents.some((held) => held.url === url)}
  <!-- People come back by the link that they were sent, long after it has expired. -->
  <Notice icon="people" lead={me.lastTitle(url)} title="You have this list already">
    <p>This link no longer works, but you do not need it.</p>
    <button class="button primary" onclick={() => showList(url, { replaceState: true })}>Open the list</button
    >
  </Notice>
{:else if typeof offer === 'string'}
  <Trouble kind={offer} />
{:else}
  <!-- A link of version 0.1 names neither the list nor its sender. -->
  <Notice
    icon="people"
    lead={offer.title && (offer.fromName ? `${offer.fromName} invites you to` : 'You are invited to')}
    title={offer.title || 'You are invited to a list'}
  >
    <p>
      As {offer.role === 'admin' ? 'an' : 'a'} <strong>{offer.role}</strong> you can {ROLE_WORDS[offer.role]
        .can}.
      {#if offer.expiresAt}Your access ends on {moment(offer.expiresAt)}.{/if}
    </p>
    <div class="join stack">
      <NameField hint="Optional. Only the people on your lists see it." />
      <Problem text={task.error} />
      <button class="button primary" disabled={task.busy} onclick={() => task.run(accept)}>Accept</button>
    </div>
    <small>No account is needed. The server that carries the list cannot read it.</small>
  </Notice>
{/if}

<style>
  .join {
    width: min(100%, 19rem);
    text-align: left;
  }
</style>
