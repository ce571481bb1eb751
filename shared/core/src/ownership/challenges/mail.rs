//! The one mail that we send, through SES.

use askama::Template;
use aws_sdk_sesv2::error::{ProvideErrorMetadata, SdkError};
use aws_sdk_sesv2::operation::send_email::SendEmailError;
use aws_sdk_sesv2::types::{Body, Content, Destination, EmailContent, Message};

use super::email_code::LIFETIME;
use crate::platform::clock::MINUTE;
use crate::platform::error::with_causes;
use crate::platform::names::{DomainName, EmailAddress};
use crate::{App, Error, Result};

struct CodeMail<'a> {
    product: &'a str,
    requester: &'a str,
    domain: DomainName,
    code: &'a str,
    minutes: i64,
}

#[derive(Template)]
#[template(path = "code_mail.txt")]
struct AsText<'a> {
    mail: &'a CodeMail<'a>,
}

#[derive(Template)]
#[template(path = "code_mail.html")]
struct AsHtml<'a> {
    mail: &'a CodeMail<'a>,
}

pub(super) struct NotSent {
    pub error: Error,
    /// False when SES gave no answer, so that the mail may be on its way after all.
    pub is_certain: bool,
}

fn not_sent(cause: &'static str, advice: &str) -> NotSent {
    let error = Error::unavailable(format!("The code could not be mailed. {advice}")).with("cause", cause);
    NotSent { error, is_certain: cause != "ses_unreachable" }
}

pub(super) async fn send_code(app: &App, to: &EmailAddress, requester: &str, code: &str) -> Result<(), NotSent> {
    let Some(from) = &app.config.mail_from else {
        return Err(not_sent(
            "sender_not_configured",
            "This deployment has no sender: set its MailFrom parameter, or prove the domain by DNS.",
        ));
    };
    let mail = CodeMail {
        product: &app.config.product_name,
        requester,
        domain: to.domain(),
        code,
        minutes: LIFETIME / MINUTE,
    };
    let content = compose(&mail).map_err(|error| NotSent { error, is_certain: true })?;
    let request = app.aws.ses().send_email().from_email_address(from).content(content);
    let sending = request.destination(Destination::builder().to_addresses(to.as_str()).build()).send();
    Box::pin(sending).await.map(drop).map_err(|error| explain(&error, from, to))
}

fn compose(mail: &CodeMail<'_>) -> Result<EmailContent> {
    let content = |text: String| Content::builder().data(text).charset("UTF-8").build().map_err(Error::internal);
    let body = Body::builder()
        .text(content(AsText { mail }.render().map_err(Error::internal)?)?)
        .html(content(AsHtml { mail }.render().map_err(Error::internal)?)?);
    let subject = content(format!("Verify {} for {}", mail.domain, mail.product))?;
    Ok(EmailContent::builder().simple(Message::builder().subject(subject).body(body.build()).build()).build())
}

fn explain(error: &SdkError<SendEmailError>, from: &str, to: &EmailAddress) -> NotSent {
    tracing::error!(cause = with_causes(error), "SES did not take the mail");
    let detail = error.message().unwrap_or_default().to_lowercase();
    let sender = from.rsplit('<').next().unwrap_or(from).trim_end_matches('>').to_lowercase();
    let is_unverified = detail.contains("not verified");
    match error.code() {
        Some("MessageRejected") if is_unverified && detail.contains(to.as_str()) && !detail.contains(&sender) => {
            not_sent(
                "ses_sandbox",
                "This AWS account is in the SES sandbox, which mails only verified recipients. Request production access in SES.",
            )
        }
        Some(code) if is_unverified || code == "MailFromDomainNotVerifiedException" => not_sent(
            "sender_not_verified",
            "The sender is not verified in SES. Verify its address or its domain in this region.",
        ),
        Some("TooManyRequestsException" | "LimitExceededException" | "ThrottlingException" | "Throttling") => {
            not_sent("ses_throttled", "SES is throttling this account, or its daily quota is used up. Try again later.")
        }
        Some("AccountSuspendedException" | "SendingPausedException") => {
            not_sent("sending_paused", "Sending is paused or suspended for this account in SES.")
        }
        Some(code) if error.raw_response().is_some_and(|response| response.status().is_client_error()) => {
            not_sent("ses_refused", &format!("SES refused it with {code}. The log has its reason under this trace id."))
        }
        _ => not_sent("ses_unreachable", "SES did not answer. Try again."),
    }
}
