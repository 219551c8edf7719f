namespace DcOpt;

/// <summary>The stiff part of the envelope of one coupling, as Rᵀ diag(weights) R.</summary>
internal sealed class PenaltyCurvature(Coupling coupling, int columns)
{
    private readonly BlockCurvature? blocks = coupling.Outer.IsSeparable ? null : new(coupling, columns);

    /// <summary>R.</summary>
    public LinearOperator Rows { get; private set; } = null!;

    public double[] Weights => blocks?.Weights ?? (field ??= new double[coupling.Size]);

    /// <summary>Whether the entries of R never change.</summary>
    public bool IsConstant => blocks is null && coupling.Map.IsAffine;

    /// <summary>Whether the prox of a coupling has a known Jacobian.</summary>
    public static bool IsKnown(Coupling coupling) => coupling.Outer.IsSeparable || coupling.Blocks is not null;

    /// <summary>Whether its map has entries to read, too.</summary>
    public static bool Fits(Coupling coupling, ReadOnlySpan<double> x) =>
        IsKnown(coupling) && coupling.Map.Jacobian(x).IsExplicit;

    /// <summary>The envelope must have been evaluated at x.</summary>
    public void Update(ReadOnlySpan<double> x, Envelope envelope)
    {
        blocks?.Update(x, envelope);
        Rows = blocks?.Rows ?? coupling.Map.Jacobian(x);

        // A row that its prox pins to a kink or a bound has curvature 1/μ.
        for (int k = 0, row = coupling.Offset; blocks is null && k < coupling.Size; k++, row++)
            Weights[k] = coupling.Outer.IsFree(k, envelope.Nearest[row]) ? 0 : 1 / envelope.Mu[row];
    }
}
