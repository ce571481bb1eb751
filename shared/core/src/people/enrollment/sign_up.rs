//! The app tells us that somebody has signed up, or has come back.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Arrival, EnrollmentView};
use crate::people::users::{self, Address, User, UserView};
use crate::platform::input::{self, MAX_NAME};
use crate::platform::names::EmailAddress;
use crate::platform::store::{Tx, transact};
use crate::{Cx, Error, Result};

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewSignUp {
    email_address: String,
    /// Whether the app has seen this person receive mail at the address.
    email_verified: bool,
    /// The app's own id for the user.
    external_id: Option<String>,
    first_name: Option<String>,
    last_name: Option<String>,
    image_url: Option<String>,
    /// Applies the domain's mode again, even if it was applied to this user before.
    reevaluate: Option<bool>,
}

#[derive(Serialize, ToSchema)]
pub struct SignUp {
    user: UserView,
    enrollment: EnrollmentView,
}

/// Sign-up forms often send an empty string for a field that was left out.
fn filled(param: &str, value: &Option<String>, check: fn(&str, &str) -> Result<String>) -> Result<Option<String>> {
    value.as_deref().filter(|text| !text.trim().is_empty()).map(|text| check(param, text)).transpose()
}

pub async fn sign_up(cx: &Cx, new: &NewSignUp) -> Result<SignUp> {
    let address = EmailAddress::parse("email_address", &new.email_address)?;
    let name = |param: &str, text: &str| input::line(param, text, MAX_NAME);
    let external_id = new.external_id.as_deref().map(|id| name("external_id", id)).transpose()?;
    let (first_name, last_name) =
        (filled("first_name", &new.first_name, name)?, filled("last_name", &new.last_name, name)?);
    let image_url = filled("image_url", &new.image_url, input::web_url)?;
    transact!(in cx.personal(), |tx| {
        tx.foresee_the_usual(("sign-up", address.domain().as_str()));
        let before = matching_user(tx, external_id.as_deref(), new.email_verified.then_some(&address)).await?;
        let given = Address::from_app(address.clone(), new.email_verified);
        let mut user = before.clone().unwrap_or_else(|| User::new(tx, given.clone()));
        if new.email_verified || user.verified_address().is_none() {
            user.address = given;
        }
        user.external_id = user.external_id.or(external_id.clone());
        user.first_name = user.first_name.or(first_name.clone());
        user.last_name = user.last_name.or(last_name.clone());
        user.image_url = user.image_url.or(image_url.clone());
        users::save(tx, before.as_ref(), &mut user).await?;

        let arrival = Arrival {
            proves_address: new.email_verified,
            connection: None,
            reevaluate: new.reevaluate.unwrap_or(false),
        };
        let organization = super::enroll(tx, &mut user, arrival).await?;
        Ok(SignUp { user: users::view(tx, &user).await?, enrollment: super::view(tx, user.id, organization).await? })
    })
}

async fn matching_user(
    tx: &mut Tx,
    external_id: Option<&str>,
    verified: Option<&EmailAddress>,
) -> Result<Option<User>> {
    users::foresee(tx, verified, external_id);
    let by_id = match external_id {
        Some(id) => users::with_external_id(tx, id).await?,
        None => None,
    };
    let by_address = match verified {
        Some(address) => users::with_verified_address(tx, address).await?,
        None => None,
    };
    let Some(owner) = by_address else { return Ok(by_id) };
    let has_other_id =
        external_id.is_some() && owner.external_id.is_some() && owner.external_id.as_deref() != external_id;
    if has_other_id || by_id.is_some_and(|user| user.id != owner.id) {
        let message =
            "`external_id` and `email_address` belong to different users. Change or delete one of them first.";
        return Err(Error::conflict("user_conflict", message).with("user_id", owner.id.to_string()));
    }
    Ok(Some(owner))
}
