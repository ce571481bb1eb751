// What the assistant asks and warns of when the details alone do not settle things.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { issueTicket, newConnection, pickProvider, runTest } from "./support/assistant.js";
import { choose, copy, fieldError, inspect, openPage } from "./support/browser.js";
import { startOidcIdp } from "./support/oidc-idp.js";
import { serve } from "./support/server.js";
import { startStack } from "./support/stack.js";

const FILES = new URL("../integration/connections/certificate_files/", import.meta.url);
const file = (name) => fileURLToPath(new URL(name, FILES));

async function begin(t, provider, fields) {
  const [stack, page] = await Promise.all([startStack(t), openPage(t)]);
  await page.goto((await issueTicket(stack, fields)).link);
  await choose(page, "Get started");
  await pickProvider(page, provider);
  return { stack, page };
}

test("an admin chooses from a federation's file, then uploads a binary certificate", async (t) => {
  const { stack, page } = await begin(t, "Other SAML provider", newConnection("none"));
  await choose(page, "Continue");
  const one = (await (await fetch(`${stack.url}/_dev/idp/metadata`)).text()).replace(/<\?xml.*\?>/, "");
  const ids = ["https://login.north-campus.university.example/idp/shibboleth", "urn:mace:federation.example:south"];
  const members = ids.map((id) => one.replace(/entityID="[^"]*"/, `entityID="${id}"`)).join("");
  const xml = `<EntitiesDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata">${members}</EntitiesDescriptor>`;
  await page.getByRole("radio", { name: "Upload a metadata file" }).check();
  const upload = { name: "federation.xml", mimeType: "text/xml", buffer: Buffer.from(xml) };
  await page.getByLabel("Metadata file", { exact: true }).setInputFiles(upload);
  await choose(page, "Continue");
  await inspect(page, "Connect your provider", "4-connect-which");
  await page.getByRole("radio", { name: ids[1] }).check();
  await choose(page, "Continue");
  await choose(page, "Back");
  assert.equal(await page.getByLabel("Identity provider entity ID").inputValue(), ids[1]);

  await page.getByLabel("Or upload the certificate").setInputFiles(file("store.pfx"));
  await choose(page, "Continue");
  assert.match(await fieldError(page, "Or upload the certificate"), /PKCS#12/);
  await page.getByLabel("Sign-in URL").fill("http://login.acme.example/sso");
  await page.getByLabel("Or upload the certificate").setInputFiles([file("leaf.cer"), file("intermediate.pem")]);
  await choose(page, "Continue");
  await choose(page, "Back");
  assert.equal(
    await page.getByLabel("Signing certificate").inputValue(),
    readFileSync(file("leaf.pem"), "utf8").trim(),
  );
  await page.getByText("Your sign-in page does not use HTTPS").waitFor();
  await inspect(page, "Connect your provider", "4-connect-plain-http");
});

test("an admin confirms an issuer, and is warned of email_verified", async (t) => {
  const claims = (sub) => ({ sub, email: sub, email_verified: false });
  const idp = await startOidcIdp(t, {
    findAccount: (_, accountId) => ({ accountId, claims: () => claims(accountId) }),
  });
  const elsewhere = await serve(t, async (_, response) => {
    response.end(await (await fetch(`${idp.url}/.well-known/openid-configuration`)).text());
  });
  const connection_config = { name: "Acme", options: { domain_aliases: ["acme.example"] } };
  const { page } = await begin(t, "Other OpenID Connect provider", { connection_config });
  idp.register(await copy(page, "Redirect URI"));
  await choose(page, "Continue");
  await page.getByLabel("Issuer URL").fill(elsewhere);
  await page.getByLabel("Client ID").fill(idp.settings.oidc_client_id);
  await page.getByLabel("Client secret").fill(idp.settings.oidc_client_secret);
  await choose(page, "Continue");
  await inspect(page, "Connect your provider", "4-connect-confirm");
  await page.getByRole("checkbox", { name: idp.url }).check();
  await choose(page, "Continue");

  await choose(page, "Continue");
  await runTest(page, idp, "zoe@acme.example");
  await inspect(page, "Test the connection", "7-test-unverified");
  await choose(page, "Continue");
  await inspect(page, "Enable single sign-on", "8-enable-unverified");
  await choose(page, "Take my provider’s addresses");
  await page.getByRole("checkbox", { name: "email_verified" }).check();
  await inspect(page, "Map attributes", "5-attributes-unverified");
  await choose(page, "Continue");
  await choose(page, "Test sign-in");
  await choose(page, "Continue");
  await page.getByText("Taken even if your provider has not verified them").waitFor();
});
