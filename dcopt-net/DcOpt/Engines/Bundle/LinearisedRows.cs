namespace DcOpt;

/// <summary>
/// The bounded rows of an augmented Lagrangian, linearised at the centre of a bundle. The subproblem takes their
/// penalties whole, since cuts would model so stiff a function badly.
/// </summary>
internal sealed class LinearisedRows
{
    private readonly Envelope? envelope;
    private readonly Coupling[] couplings;
    private readonly List<Side> sides = [];

    // For each row, its gradient and value at the centre; and a unit vector that picks one row.
    private readonly double[][] slopes;
    private readonly double[] values, unit;

    // For each side, its multiplier in the last subproblem.
    private readonly double[] weights;
    private bool hasAffineSlopes;

    public LinearisedRows(Envelope? envelope, int size)
    {
        this.envelope = envelope;
        couplings = envelope is null ? [] : Array.FindAll(envelope.Problem.Couplings, Takes);
        int rows = envelope?.Problem.RowCount ?? 0;
        slopes = new double[rows][];
        values = new double[rows];
        unit = new double[rows];
        foreach (Coupling coupling in couplings)
        {
            for (int k = 0; k < coupling.Size; k++)
            {
                int row = coupling.Offset + k;
                slopes[row] = new double[size];
                var (lower, upper) = Limits.At(coupling.Outer.Box, k);
                if (double.IsFinite(upper))
                    sides.Add(new Side(row, Sign: 1, upper));
                if (double.IsFinite(lower))
                    sides.Add(new Side(row, Sign: -1, lower));
            }
        }

        weights = new double[sides.Count];
    }

    /// <summary>The rounding of the nonlinear rows at the centre, times their multipliers.</summary>
    public double Noise { get; private set; }

    /// <summary>Whether the rows of a coupling are handled here, and not by cuts.</summary>
    public static bool Takes(Coupling coupling) =>
        coupling.IsSet && coupling.Outer.IsSeparable && coupling.Size <= BundleSettings.MaxLinearisedRows;

    /// <summary>The envelope must have been evaluated at x last.</summary>
    public void Linearise(ReadOnlySpan<double> x)
    {
        Noise = 0;
        foreach (Coupling coupling in couplings)
        {
            for (int row = coupling.Offset; row < coupling.Offset + coupling.Size; row++)
            {
                values[row] = envelope!.Rows[row];
                if (!coupling.Map.IsAffine)
                    Noise += BundleSettings.RowRounding * Math.Abs(envelope.Estimate[row] * values[row]);
                if (coupling.Map.IsAffine && hasAffineSlopes)
                    continue;
                unit[row] = 1;
                coupling.Map.Adjoint(x, coupling.Rows(unit), slopes[row]);
                unit[row] = 0;
            }
        }

        hasAffineSlopes = true;
    }

    public void AddTo(BundleSubproblem subproblem)
    {
        for (int i = 0; i < sides.Count; i++)
        {
            var (row, sign, bound) = sides[i];
            double mu = envelope!.Mu[row];
            double slack = -sign * (values[row] - bound + mu * envelope.Shift[row]);
            subproblem.AddSide(slopes[row], sign, slack, row, mu, weights[i]);
        }
    }

    /// <summary>Keeps the subproblem's solution, and writes the rows' multipliers.</summary>
    public void Read(ReadOnlySpan<double> solution, Span<double> multipliers)
    {
        solution.CopyTo(weights);
        foreach (Side side in sides)
            multipliers[side.Row] = 0;
        for (int i = 0; i < sides.Count; i++)
            multipliers[sides[i].Row] += sides[i].Sign * weights[i];
    }

    /// <summary>A finite bound of a row. The sign is 1 for an upper bound, and −1 for a lower one.</summary>
    private readonly record struct Side(int Row, double Sign, double Bound);
}
