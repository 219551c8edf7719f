using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>
/// An objective plus the Moreau envelope of each coupling, shifted by its multipliers: the augmented Lagrangian of
/// De Marchi, Jia, Kanzow and Mehlitz (2023). With zero multipliers it is the plain envelope.
/// </summary>
internal sealed class Envelope(Problem problem, IObjective objective) : IObjective
{
    private readonly double[] point = new double[problem.Size], shifted = new double[problem.RowCount];
    private readonly bool[] isUniform = new bool[problem.Couplings.Length];
    private double penalty;
    private bool isCurrent, isShifted, isQuick;

    public Problem Problem => problem;

    public bool RoundsToSingles => problem.RoundsToSingles;

    /// <summary>The multipliers y. After writing to them, or to <see cref="Mu"/>, call <see cref="Changed"/>.</summary>
    public double[] Shift { get; } = new double[problem.RowCount];

    /// <summary>The smoothing μ of each row, the inverse of its penalty. It is the same for rows that a term ties together.</summary>
    public double[] Mu { get; } = new double[problem.RowCount];

    /// <summary>c(x), at the point last evaluated.</summary>
    public double[] Rows { get; } = new double[problem.RowCount];

    /// <summary>z, the prox of c + μy.</summary>
    public double[] Nearest { get; } = new double[problem.RowCount];

    /// <summary>The new multipliers y + (c − z)/μ, a subgradient at z.</summary>
    public double[] Estimate { get; } = new double[problem.RowCount];

    /// <summary>For a sparsity limit whose support has been settled, the box that stands in for it.</summary>
    public ProxPart?[] Frozen { get; } = new ProxPart?[problem.Couplings.Length];

    /// <summary>The envelope of each coupling.</summary>
    public double[] Penalties { get; } = new double[problem.Couplings.Length];

    /// <summary>Whether a method can treat these rows one by one, from the entries of their Jacobian.</summary>
    public static bool HasExplicitRows(Coupling coupling, ReadOnlySpan<double> x) => coupling.Outer.IsSeparable && coupling.Map.Jacobian(x).IsExplicit;

    public void Changed()
    {
        (isCurrent, isShifted) = (false, Shift.AsSpan().ContainsAnyExcept(0.0));
        isQuick = !isShifted;
        for (int i = 0; i < isUniform.Length; i++)
        {
            isUniform[i] = !problem.Couplings[i].Rows(Mu).ContainsAnyExcept(Mu[problem.Couplings[i].Offset]);
            isQuick &= isUniform[i] && problem.Couplings[i].Outer.HasQuickEnvelope;
        }
    }

    /// <summary>Takes the multipliers and the smoothing of an envelope with the same rows.</summary>
    public void CopySettings(Envelope other)
    {
        other.Shift.CopyTo(Shift, 0);
        other.Mu.CopyTo(Mu, 0);
        other.Frozen.CopyTo(Frozen, 0);
        Changed();
    }

    /// <summary>The value alone, which may leave the rows and the estimate out of date.</summary>
    public double Value(ReadOnlySpan<double> x)
    {
        if (!isQuick)
            return objective.Value(x) + Penalty(x);
        double value = objective.Value(x);
        isCurrent = false;
        foreach (Coupling coupling in problem.Couplings)
        {
            coupling.Map.Apply(x, coupling.Rows(Rows));
            value += coupling.Outer.Envelope(coupling.Rows(Rows), Mu[coupling.Offset], []);
        }

        return value;
    }

    public double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        double value = objective.Gradient(x, gradient) + Penalty(x);
        problem.AddAdjoints(x, Estimate, gradient);
        return value;
    }

    /// <summary>The envelopes alone. Brings the rows, their prox and the estimate up to date.</summary>
    public double Penalty(ReadOnlySpan<double> x)
    {
        if (isCurrent && Vec.Identical(x, point))
            return penalty;
        (isCurrent, penalty) = (false, 0);
        for (int i = 0; i < isUniform.Length; i++)
        {
            Coupling coupling = problem.Couplings[i];
            Span<double> c = coupling.Rows(Rows), mu = coupling.Rows(Mu), z = coupling.Rows(Nearest), w = isShifted ? coupling.Rows(shifted) : c;
            coupling.Map.Apply(x, c);
            if (isQuick)
            {
                penalty += Penalties[i] = coupling.Outer.Envelope(c, mu[0], z);
                Vec.ScaledGap(c, z, 1 / mu[0], coupling.Rows(Estimate));
                continue;
            }

            if (isShifted)
                TensorPrimitives.MultiplyAdd<double>(mu, coupling.Rows(Shift), c, w);
            if (isUniform[i] || coupling.IsSet)
                (Frozen[i] ?? coupling.Outer).Prox(w, mu[0], z);
            for (int k = 0; !isUniform[i] && !coupling.IsSet && k < z.Length; k++)
                z[k] = coupling.Outer.ProxAt(k, w[k], mu[k]);
            double quadratic = isShifted || !isUniform[i] ? FindEstimate(coupling, w) : Vec.ScaledGap(c, z, 1 / mu[0], coupling.Rows(Estimate)) / (2 * mu[0]);
            penalty += Penalties[i] = coupling.Outer.Value(z) + quadratic;
        }

        x.CopyTo(point);
        isCurrent = true;
        return penalty;
    }

    /// <summary>Taking the estimate as (w − z)/μ makes it exactly zero where the prox leaves w alone.</summary>
    private double FindEstimate(Coupling coupling, ReadOnlySpan<double> w)
    {
        Span<double> estimate = coupling.Rows(Estimate), gap = coupling.Rows(shifted);
        Vec.Subtract(w, coupling.Rows(Nearest), estimate);
        TensorPrimitives.Divide(estimate, coupling.Rows(Mu), estimate);
        Vec.Subtract(coupling.Rows(Rows), coupling.Rows(Nearest), gap);
        return (Vec.Dot(gap, coupling.Rows(Shift)) + Vec.Dot(gap, estimate)) / 2;
    }
}
