using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>
/// An objective plus the Moreau envelope of each coupling, shifted by its multipliers: the augmented Lagrangian of
/// De Marchi, Jia, Kanzow and Mehlitz (2023). With zero multipliers it is the plain envelope.
/// </summary>
internal sealed class Envelope(Problem problem, IObjective objective) : IObjective
{
    private readonly double[] point = new double[problem.Size], shifted = new double[problem.RowCount];

    // For each coupling, whether all its rows have the same μ.
    private readonly bool[] isUniform = new bool[problem.Couplings.Length];

    // The sum of the envelopes at the point, if that is current.
    private double penalty;
    private bool isCurrent;

    // Whether any multiplier is nonzero, and whether every envelope can be had in one pass over its rows.
    private bool isShifted, isQuick;

    public Problem Problem => problem;

    public bool RoundsToSingles => problem.RoundsToSingles;

    /// <summary>The multipliers y. After writing to them or <see cref="Mu"/>, call <see cref="Changed"/>.</summary>
    public double[] Shift { get; } = new double[problem.RowCount];

    /// <summary>The smoothing μ of each row, the inverse of its penalty. Rows that a term ties share one.</summary>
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
    public static bool HasExplicitRows(Coupling coupling, ReadOnlySpan<double> x) =>
        coupling.Outer.IsSeparable && coupling.Map.Jacobian(x).IsExplicit;

    public void Changed()
    {
        isCurrent = false;
        isShifted = Shift.AsSpan().ContainsAnyExcept(0.0);
        isQuick = !isShifted;
        for (int i = 0; i < isUniform.Length; i++)
        {
            Coupling coupling = problem.Couplings[i];
            isUniform[i] = !coupling.Rows(Mu).ContainsAnyExcept(Mu[coupling.Offset]);
            isQuick &= isUniform[i] && coupling.Outer.HasQuickEnvelope;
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
        if (problem.Smooth.IsEmpty)
            problem.Binding.AddHiddenWork(1);
        return value;
    }

    /// <summary>The envelopes alone. Brings the rows, their prox and the estimate up to date.</summary>
    public double Penalty(ReadOnlySpan<double> x)
    {
        if (isCurrent && Vec.Identical(x, point))
            return penalty;
        isCurrent = false;
        penalty = 0;
        for (int i = 0; i < problem.Couplings.Length; i++)
        {
            Coupling coupling = problem.Couplings[i];
            coupling.Map.Apply(x, coupling.Rows(Rows));
            Penalties[i] = isQuick ? QuickEnvelope(coupling) : ShiftedEnvelope(i);
            penalty += Penalties[i];
        }

        x.CopyTo(point);
        isCurrent = true;
        return penalty;
    }

    /// <summary>The envelope of a uniform entrywise penalty with no multipliers.</summary>
    private double QuickEnvelope(Coupling coupling)
    {
        Span<double> c = coupling.Rows(Rows);
        Span<double> z = coupling.Rows(Nearest);
        double mu = Mu[coupling.Offset];
        double value = coupling.Outer.Envelope(c, mu, z);
        Vec.ScaledGap(c, z, 1 / mu, coupling.Rows(Estimate));
        return value;
    }

    /// <summary>P(z) + yᵀ(c − z) + ‖c − z‖²/2μ for coupling i, where z is the prox of w = c + μy.</summary>
    private double ShiftedEnvelope(int i)
    {
        Coupling coupling = problem.Couplings[i];
        Span<double> c = coupling.Rows(Rows);
        Span<double> z = coupling.Rows(Nearest);
        Span<double> mu = coupling.Rows(Mu);
        Span<double> w = isShifted ? coupling.Rows(shifted) : c;
        if (isShifted)
            TensorPrimitives.MultiplyAdd<double>(mu, coupling.Rows(Shift), c, w);

        // A projection does not depend on its step.
        if (isUniform[i] || coupling.IsSet)
        {
            (Frozen[i] ?? coupling.Outer).Prox(w, mu[0], z);
        }
        else
        {
            for (int k = 0; k < z.Length; k++)
                z[k] = coupling.Outer.ProxAt(k, w[k], mu[k]);
        }

        double quadratic = isShifted || !isUniform[i]
            ? FindEstimate(coupling, w)
            : Vec.ScaledGap(c, z, 1 / mu[0], coupling.Rows(Estimate)) / (2 * mu[0]);
        return coupling.Outer.Value(z) + quadratic;
    }

    /// <summary>Writes the estimate, and returns yᵀ(c − z) + ‖c − z‖²/2μ.</summary>
    private double FindEstimate(Coupling coupling, ReadOnlySpan<double> w)
    {
        // Taken as (w − z)/μ, the estimate is exactly zero where the prox leaves w alone.
        Span<double> estimate = coupling.Rows(Estimate);
        Vec.Subtract(w, coupling.Rows(Nearest), estimate);
        TensorPrimitives.Divide(estimate, coupling.Rows(Mu), estimate);
        Span<double> gap = coupling.Rows(shifted);
        Vec.Subtract(coupling.Rows(Rows), coupling.Rows(Nearest), gap);
        return (Vec.Dot(gap, coupling.Rows(Shift)) + Vec.Dot(gap, estimate)) / 2;
    }
}
