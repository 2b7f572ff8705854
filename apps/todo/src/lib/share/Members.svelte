<script lang="ts">
  import { ROLES, type Grant, type Role } from '@kith/svelte'
  import { getMe } from '../me.js'
  import Avatar from '../people/Avatar.svelte'
  import { getNames } from '../people/names.svelte.js'
  import type { List } from '../rows.js'
  import IconButton from '../ui/IconButton.svelte'
  import Problem from '../ui/Problem.svelte'
  import { Task } from '../ui/task.svelte.js'
  import { moment, ROLE_WORDS } from '../words.js'
  import ConfirmRemoval from './ConfirmRemoval.svelte'
  import { canManage } from './rights.js'

  let { list }: { list: List } = $props()

  const me = getMe()
  const names = getNames()
  const task = new Task()
  let removing: string | null = $state(null)

  async function setRole({ recipientDid, role, expiresAt }: Grant, select: HTMLSelectElement) {
    await task.run(() => list.grant(recipientDid, select.value as Role, { expires: expiresAt }))
    if (task.error) select.value = role
  }
</script>

{#snippet person(did: string, until: Date | null)}
  <Avatar {did} name={names.of(did)} />
  <span class="grow">
    {names.of(did)}{did === me.did ? ' (you)' : ''}
    {#if names.others.includes(did)}<small>Here now</small>{/if}
    {#if until}<small>Until {moment(until)}</small>{/if}
  </span>
{/snippet}

<section class="part">
  <h3>Members</h3>
  <ul class="entries members">
    {#if list.owner}
      <li>{@render person(list.owner, null)}<span class="muted">Owner</span></li>
    {/if}
    {#each list.grants as grant (grant.recipientDid)}
      {@const did = grant.recipientDid}
      <li>
        {@render person(did, grant.expiresAt)}
        {#if canManage(list, me.did, grant)}
          <select
            aria-label="Role of {names.of(did)}"
            value={grant.role}
            onchange={(event) => setRole(grant, event.currentTarget)}
          >
            {#each ROLES as role (role)}<option value={role}>{ROLE_WORDS[role].name}</option>{/each}
          </select>
          <IconButton icon="close" label="Remove {names.of(did)}" onclick={() => (removing = did)} />
        {:else}
          <span class="muted">{ROLE_WORDS[grant.role].name}</span>
        {/if}
      </li>
    {/each}
  </ul>
  <Problem text={task.error} />
</section>

{#if removing}
  <ConfirmRemoval {list} did={removing} name={names.of(removing)} onclose={() => (removing = null)} />
{/if}
