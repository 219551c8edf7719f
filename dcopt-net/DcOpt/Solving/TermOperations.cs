namespace DcOpt;

/// <summary>Evaluates a term outside a solve. A matrix argument needs its shape, unless the term fixes that.</summary>
public static class TermOperations
{
    /// <summary>The value at x; infinite outside a set.</summary>
    public static double ValueAt(this Term term, ReadOnlySpan<double> x, Shape? shape = null)
    {
        Term bound = Bind(term, x, shape);
        return Checked(bound, bound.Value(x));
    }

    /// <summary>Writes the gradient at x, or at a kink one subgradient, and returns the value.</summary>
    public static double GradientAt(this Term term, ReadOnlySpan<double> x, Span<double> gradient, Shape? shape = null)
    {
        Term bound = Bind(term, x, shape);
        Require.Length(gradient.Length, x.Length, nameof(gradient), "x has");
        double value = bound.Gradient(x.Overlaps(gradient) ? x.ToArray() : x, gradient);
        Checked(bound, Vec.MaxAbs(gradient));
        return value;
    }

    /// <summary>Writes a global minimiser of step·term(u) + ½‖u − v‖².</summary>
    /// <exception cref="ArgumentException">
    /// The problem is not convex and has no closed form, so no answer could be vouched for.
    /// </exception>
    public static void ProxAt(this Term term, ReadOnlySpan<double> v, double step, Span<double> u, Shape? shape = null)
    {
        ArgumentNullException.ThrowIfNull(term);
        Require.Positive(step);
        Require.Length(u.Length, v.Length, nameof(u), "v has");
        Values point = new Values(v, shape).Finite(nameof(v));
        GlobalProx.Solve(term, point, step).CopyTo(u);
    }

    private static Term Bind(Term term, ReadOnlySpan<double> x, Shape? shape)
    {
        ArgumentNullException.ThrowIfNull(term);
        Require.Length(x.Length, shape?.Size ?? x.Length, nameof(x), "the shape needs");
        return term.Bind(new(Shape.Common(shape ?? new Shape(x.Length), nameof(x), term.Domain, term.Name)!));
    }

    private static double Checked(Term bound, double result)
    {
        if (!double.IsFinite(result))
            CallerInputs.Of(bound).RequireFinite();
        return result;
    }
}
