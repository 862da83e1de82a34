import django.core.validators
import django.db.models.deletion
from django.db import migrations, models

import common.fields
import factors.carriers.models


class Migration(migrations.Migration):
    dependencies = [
        ("carriers", "0001_initial"),
        ("tariffs", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="account",
            name="bill_to",
            field=models.TextField(
                blank=True,
                help_text="Printed on invoices. If blank, the customer's is.",
                verbose_name="bill-to address",
            ),
        ),
        migrations.AddField(
            model_name="account",
            name="circuits_billed_ahead",
            field=models.BooleanField(
                default=False,
                help_text="That system's last bill carried the next month's circuits, so that month is not billed again.",
            ),
        ),
        migrations.AddField(
            model_name="account",
            name="copy_to",
            field=models.TextField(
                blank=True,
                help_text="More email addresses, with commas.",
                validators=[factors.carriers.models.validate_emails],
                verbose_name="further recipients",
            ),
        ),
        migrations.AddField(
            model_name="account",
            name="end",
            field=common.fields.DayField(
                blank=True, help_text="Its last day. Later calls are held, and its circuits end with it.", null=True
            ),
        ),
        migrations.AddField(
            model_name="company",
            name="federal_tariff",
            field=models.ForeignKey(
                blank=True,
                help_text="Its interstate rates serve this company. If blank, those loaded under the state tariff do.",
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="federal_companies",
                to="tariffs.tariff",
            ),
        ),
        migrations.AddField(
            model_name="company",
            name="phone",
            field=models.CharField(blank=True, help_text="For billing inquiries. Printed on invoices.", max_length=40),
        ),
        migrations.AddField(
            model_name="company",
            name="remit_to",
            field=models.TextField(
                blank=True,
                help_text="Where to pay, with any bank details. Printed on invoices. If blank, the address is.",
            ),
        ),
        migrations.AddField(
            model_name="historicalaccount",
            name="bill_to",
            field=models.TextField(
                blank=True,
                help_text="Printed on invoices. If blank, the customer's is.",
                verbose_name="bill-to address",
            ),
        ),
        migrations.AddField(
            model_name="historicalaccount",
            name="circuits_billed_ahead",
            field=models.BooleanField(
                default=False,
                help_text="That system's last bill carried the next month's circuits, so that month is not billed again.",
            ),
        ),
        migrations.AddField(
            model_name="historicalaccount",
            name="copy_to",
            field=models.TextField(
                blank=True,
                help_text="More email addresses, with commas.",
                validators=[factors.carriers.models.validate_emails],
                verbose_name="further recipients",
            ),
        ),
        migrations.AddField(
            model_name="historicalaccount",
            name="end",
            field=common.fields.DayField(
                blank=True, help_text="Its last day. Later calls are held, and its circuits end with it.", null=True
            ),
        ),
        migrations.AddField(
            model_name="historicalcompany",
            name="federal_tariff",
            field=models.ForeignKey(
                blank=True,
                db_constraint=False,
                help_text="Its interstate rates serve this company. If blank, those loaded under the state tariff do.",
                null=True,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="+",
                to="tariffs.tariff",
            ),
        ),
        migrations.AddField(
            model_name="historicalcompany",
            name="phone",
            field=models.CharField(blank=True, help_text="For billing inquiries. Printed on invoices.", max_length=40),
        ),
        migrations.AddField(
            model_name="historicalcompany",
            name="remit_to",
            field=models.TextField(
                blank=True,
                help_text="Where to pay, with any bank details. Printed on invoices. If blank, the address is.",
            ),
        ),
        migrations.AddField(
            model_name="historicaloffice",
            name="lata",
            field=models.CharField(
                blank=True,
                help_text="Printed on invoices.",
                max_length=5,
                validators=[
                    django.core.validators.RegexValidator(
                        "\\A[0-9]{3}([0-9]{2})?\\Z", "A LATA is three or five digits, such as 552."
                    )
                ],
                verbose_name="LATA",
            ),
        ),
        migrations.AddField(
            model_name="historicaloffice",
            name="state",
            field=models.CharField(
                blank=True,
                choices=[
                    ("AK", "AK"),
                    ("AL", "AL"),
                    ("AR", "AR"),
                    ("AS", "AS"),
                    ("AZ", "AZ"),
                    ("CA", "CA"),
                    ("CO", "CO"),
                    ("CT", "CT"),
                    ("DC", "DC"),
                    ("DE", "DE"),
                    ("FL", "FL"),
                    ("GA", "GA"),
                    ("GU", "GU"),
                    ("HI", "HI"),
                    ("IA", "IA"),
                    ("ID", "ID"),
                    ("IL", "IL"),
                    ("IN", "IN"),
                    ("KS", "KS"),
                    ("KY", "KY"),
                    ("LA", "LA"),
                    ("MA", "MA"),
                    ("MD", "MD"),
                    ("ME", "ME"),
                    ("MI", "MI"),
                    ("MN", "MN"),
                    ("MO", "MO"),
                    ("MP", "MP"),
                    ("MS", "MS"),
                    ("MT", "MT"),
                    ("NC", "NC"),
                    ("ND", "ND"),
                    ("NE", "NE"),
                    ("NH", "NH"),
                    ("NJ", "NJ"),
                    ("NM", "NM"),
                    ("NV", "NV"),
                    ("NY", "NY"),
                    ("OH", "OH"),
                    ("OK", "OK"),
                    ("OR", "OR"),
                    ("PA", "PA"),
                    ("PR", "PR"),
                    ("RI", "RI"),
                    ("SC", "SC"),
                    ("SD", "SD"),
                    ("TN", "TN"),
                    ("TX", "TX"),
                    ("UT", "UT"),
                    ("VA", "VA"),
                    ("VI", "VI"),
                    ("VT", "VT"),
                    ("WA", "WA"),
                    ("WI", "WI"),
                    ("WV", "WV"),
                    ("WY", "WY"),
                ],
                help_text="Printed on invoices. If blank, the company's is.",
                max_length=2,
            ),
        ),
        migrations.AddField(
            model_name="office",
            name="lata",
            field=models.CharField(
                blank=True,
                help_text="Printed on invoices.",
                max_length=5,
                validators=[
                    django.core.validators.RegexValidator(
                        "\\A[0-9]{3}([0-9]{2})?\\Z", "A LATA is three or five digits, such as 552."
                    )
                ],
                verbose_name="LATA",
            ),
        ),
        migrations.AddField(
            model_name="office",
            name="state",
            field=models.CharField(
                blank=True,
                choices=[
                    ("AK", "AK"),
                    ("AL", "AL"),
                    ("AR", "AR"),
                    ("AS", "AS"),
                    ("AZ", "AZ"),
                    ("CA", "CA"),
                    ("CO", "CO"),
                    ("CT", "CT"),
                    ("DC", "DC"),
                    ("DE", "DE"),
                    ("FL", "FL"),
                    ("GA", "GA"),
                    ("GU", "GU"),
                    ("HI", "HI"),
                    ("IA", "IA"),
                    ("ID", "ID"),
                    ("IL", "IL"),
                    ("IN", "IN"),
                    ("KS", "KS"),
                    ("KY", "KY"),
                    ("LA", "LA"),
                    ("MA", "MA"),
                    ("MD", "MD"),
                    ("ME", "ME"),
                    ("MI", "MI"),
                    ("MN", "MN"),
                    ("MO", "MO"),
                    ("MP", "MP"),
                    ("MS", "MS"),
                    ("MT", "MT"),
                    ("NC", "NC"),
                    ("ND", "ND"),
                    ("NE", "NE"),
                    ("NH", "NH"),
                    ("NJ", "NJ"),
                    ("NM", "NM"),
                    ("NV", "NV"),
                    ("NY", "NY"),
                    ("OH", "OH"),
                    ("OK", "OK"),
                    ("OR", "OR"),
                    ("PA", "PA"),
                    ("PR", "PR"),
                    ("RI", "RI"),
                    ("SC", "SC"),
                    ("SD", "SD"),
                    ("TN", "TN"),
                    ("TX", "TX"),
                    ("UT", "UT"),
                    ("VA", "VA"),
                    ("VI", "VI"),
                    ("VT", "VT"),
                    ("WA", "WA"),
                    ("WI", "WI"),
                    ("WV", "WV"),
                    ("WY", "WY"),
                ],
                help_text="Printed on invoices. If blank, the company's is.",
                max_length=2,
            ),
        ),
        migrations.AlterField(
            model_name="account",
            name="contact_name",
            field=models.CharField(blank=True, help_text="Printed on invoices.", max_length=200),
        ),
        migrations.AlterField(
            model_name="company",
            name="email",
            field=models.EmailField(
                blank=True, help_text="The billing office, to which replies go. Printed on invoices.", max_length=254
            ),
        ),
        migrations.AlterField(
            model_name="company",
            name="name",
            field=models.CharField(help_text="Printed on invoices.", max_length=200),
        ),
        migrations.AlterField(
            model_name="company",
            name="time_zone",
            field=models.CharField(
                help_text="Such as Central or America/Chicago.",
                max_length=50,
                validators=[factors.carriers.models.validate_time_zone],
            ),
        ),
        migrations.AlterField(
            model_name="customer",
            name="address",
            field=models.TextField(blank=True, help_text="Printed on invoices."),
        ),
        migrations.AlterField(
            model_name="customer",
            name="name",
            field=models.CharField(help_text="Printed on invoices.", max_length=200, unique=True),
        ),
        migrations.AlterField(
            model_name="historicalaccount",
            name="contact_name",
            field=models.CharField(blank=True, help_text="Printed on invoices.", max_length=200),
        ),
        migrations.AlterField(
            model_name="historicalcompany",
            name="email",
            field=models.EmailField(
                blank=True, help_text="The billing office, to which replies go. Printed on invoices.", max_length=254
            ),
        ),
        migrations.AlterField(
            model_name="historicalcompany",
            name="name",
            field=models.CharField(help_text="Printed on invoices.", max_length=200),
        ),
        migrations.AlterField(
            model_name="historicalcompany",
            name="time_zone",
            field=models.CharField(
                help_text="Such as Central or America/Chicago.",
                max_length=50,
                validators=[factors.carriers.models.validate_time_zone],
            ),
        ),
        migrations.AlterField(
            model_name="historicalcustomer",
            name="address",
            field=models.TextField(blank=True, help_text="Printed on invoices."),
        ),
        migrations.AlterField(
            model_name="historicalcustomer",
            name="name",
            field=models.CharField(db_index=True, help_text="Printed on invoices.", max_length=200),
        ),
    ]
