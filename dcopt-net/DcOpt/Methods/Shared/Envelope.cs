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
    private bool isCurrent;

    public Problem Problem => problem;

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
        isCurrent = false;
        for (int i = 0; i < isUniform.Length; i++)
            isUniform[i] = !problem.Couplings[i].Rows(Mu).ContainsAnyExcept(Mu[problem.Couplings[i].Offset]);
    }

    public double Value(ReadOnlySpan<double> x) => objective.Value(x) + Penalty(x);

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
            Span<double> c = coupling.Rows(Rows), y = coupling.Rows(Shift), mu = coupling.Rows(Mu), w = coupling.Rows(shifted);
            Span<double> z = coupling.Rows(Nearest), estimate = coupling.Rows(Estimate);
            coupling.Map.Apply(x, c);
            System.Numerics.Tensors.TensorPrimitives.MultiplyAdd<double>(mu, y, c, w);
            if (isUniform[i] || coupling.IsSet)
                (Frozen[i] ?? coupling.Outer).Prox(w, mu[0], z);
            for (int k = 0; !isUniform[i] && !coupling.IsSet && k < z.Length; k++)
                z[k] = coupling.Outer.ProxAt(k, w[k], mu[k]);
            Vec.Subtract(w, z, estimate);
            System.Numerics.Tensors.TensorPrimitives.Divide(estimate, mu, estimate);
            Vec.Subtract(c, z, w);
            penalty += Penalties[i] = coupling.Outer.Value(z) + (Vec.Dot(w, y) + Vec.Dot(w, estimate)) / 2;
        }

        x.CopyTo(point);
        isCurrent = true;
        return penalty;
    }
}
