namespace DcOpt;

// The value and the prox.
internal sealed partial class ProxPart
{
    // A prox with a step this short is the projection on the domain.
    private const double ProjectingStep = 1e-200;

    /// <summary>Whether <see cref="Envelope"/> may be used.</summary>
    public bool HasQuickEnvelope => IsUniform && entrywise is not null && l1.IsAbsent;

    /// <summary>The value at a point of the domain.</summary>
    public double Value(ReadOnlySpan<double> x) => l1.AddValue(CoreValue(x), x);

    /// <summary>P(to) − P(from). Taken entry by entry, it loses less to rounding.</summary>
    public double Change(ReadOnlySpan<double> from, ReadOnlySpan<double> to)
    {
        if (IsSet)
            return 0;
        if (!IsSeparable)
            return Value(to) - Value(from);
        double change = 0;
        for (int j = 0; j < from.Length; j++)
            change += from[j] == to[j] ? 0 : ChangeAt(j, from[j], to[j]);
        return change;
    }

    /// <summary>Writes a minimiser of step·P(u) + ½‖u − v‖²; if afresh, without the core's warm start.</summary>
    public void Prox(ReadOnlySpan<double> v, double step, Span<double> u, bool afresh = false)
    {
        if (core is null)
        {
            l1.Prox(v, step, u);
            Box?.Clip(u, u);
        }
        else if (units is not null)
        {
            for (int j = 0; j < v.Length; j++)
                u[j] = ProxAt(j, v[j], step);
        }
        else if (afresh)
        {
            core.ProxAfresh(Thresholded(v, step), step * weight, Box, u);
        }
        else
        {
            core.Prox(Thresholded(v, step), step * weight, Box, u);
        }
    }

    /// <summary>next = the prox of x − step·gradient.</summary>
    public StepSizes Step(ReadOnlySpan<double> x, ReadOnlySpan<double> gradient, double step, Span<double> next)
    {
        if (core is null && IsUniform)
            return L1.StepAndShrink(x, gradient, step, l1[0], next);
        Prox(GradientStep(x, gradient, step), step, next);
        return new(Value(next), Vec.SquaredDistance(next, x), Vec.MaxDistance(next, x));
    }

    /// <summary>The Moreau envelope at v. The prox is written too, unless u is empty.</summary>
    public double Envelope(ReadOnlySpan<double> v, double step, Span<double> u) =>
        entrywise!.Envelope(v, step * weight, u) / step;

    /// <summary>Moves x to the nearest point of the domain.</summary>
    public void Enter(Span<double> x)
    {
        if (Partwise is { } partwise)
        {
            partwise.Enter(x);
        }
        else if (core is not null && MayLieOutsideDomain(core, x))
        {
            Vec.Grow(ref point, size);
            x.CopyTo(point);
            core.Prox(point, ProjectingStep, Box, x);
        }

        Box?.Clip(x, x);
    }

    /// <summary>A term with a gradient is finite everywhere, unless it is the caller's own.</summary>
    private static bool MayLieOutsideDomain(Term term, ReadOnlySpan<double> x) =>
        term.Is(Traits.Set)
        || !term.Is(Traits.Gradient)
        || (term.Is(Traits.CallsBack) && !double.IsFinite(term.Value(x)));

    private double CoreValue(ReadOnlySpan<double> x)
    {
        if (units is null)
            return core is null || core.Is(Traits.Set) ? 0 : weight * core.Value(x);
        double value = 0;
        for (int j = 0; j < x.Length; j++)
            value += weight * entrywise!.Profile(entrywise.Lam[j], units[j] * Math.Abs(x[j]));
        return value;
    }

    /// <summary>x − step·gradient, in a work array.</summary>
    private double[] GradientStep(ReadOnlySpan<double> x, ReadOnlySpan<double> gradient, double step)
    {
        Vec.Grow(ref point, size);
        Vec.Step(x, -step, gradient, point);
        return point;
    }

    /// <summary>What the ℓ1 norm leaves of v for the prox of the core.</summary>
    private ReadOnlySpan<double> Thresholded(ReadOnlySpan<double> v, double step)
    {
        if (l1.IsAbsent)
            return v;
        Vec.Grow(ref thresholded, size);
        l1.ProxBefore(core!, Box, v, step, thresholded);
        return thresholded;
    }
}
