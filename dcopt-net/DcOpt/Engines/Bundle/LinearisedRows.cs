namespace DcOpt;

/// <summary>
/// The bounded rows of an augmented Lagrangian, linearised at the centre of a bundle. The subproblem takes their
/// penalties whole, since cuts would model so stiff a function badly.
/// </summary>
internal sealed class LinearisedRows
{
    private const int MaxRows = 600;

    private readonly Envelope? envelope;
    private readonly List<(int Row, double Sign, double Bound)> sides = [];
    private readonly double[][] slopes;
    private readonly double[] values, weights, unit;

    public LinearisedRows(Envelope? envelope, ReadOnlySpan<double> x)
    {
        this.envelope = envelope;
        Coupling[] couplings = envelope?.Problem.Couplings ?? [];
        int rows = envelope?.Problem.RowCount ?? 0;
        (Holds, slopes, values, unit) = (new bool[couplings.Length], new double[rows][], new double[rows], new double[rows]);
        for (int i = 0; i < couplings.Length; i++)
        {
            Holds[i] = Takes(couplings[i]);
            for (int k = 0; Holds[i] && k < couplings[i].Size; k++)
            {
                var (lower, upper) = Limits.At(couplings[i].Outer.Box, k);
                slopes[couplings[i].Offset + k] = new double[x.Length];
                sides.AddRange(new (int Row, double Sign, double Bound)[] { (couplings[i].Offset + k, 1, upper), (couplings[i].Offset + k, -1, lower) }.Where(side => double.IsFinite(side.Bound)));
            }
        }

        weights = new double[sides.Count];
    }

    /// <summary>For each coupling, whether its rows are handled here.</summary>
    public bool[] Holds { get; }

    /// <summary>The rows' penalty at the centre, on the scale of the subproblem's dual value.</summary>
    public double Level { get; private set; }

    public static bool Takes(Coupling coupling) => coupling.IsSet && coupling.Outer.IsSeparable && coupling.Size <= MaxRows;

    /// <summary>The envelope must have been evaluated at x last.</summary>
    public void Linearise(ReadOnlySpan<double> x, bool isFirst)
    {
        Level = 0;
        for (int i = 0; i < Holds.Length; i++)
        {
            Coupling coupling = envelope!.Problem.Couplings[i];
            for (int row = coupling.Offset; Holds[i] && row < coupling.Offset + coupling.Size; row++)
            {
                values[row] = envelope.Rows[row];
                Level += envelope.Mu[row] * envelope.Estimate[row] * envelope.Estimate[row] / 2;
                if (coupling.Map.IsAffine && !isFirst)
                    continue;
                unit[row] = 1;
                coupling.Map.Adjoint(x, coupling.Rows(unit), slopes[row]);
                unit[row] = 0;
            }
        }
    }

    public void AddTo(BundleSubproblem subproblem)
    {
        for (int i = 0; i < sides.Count; i++)
        {
            var (row, sign, bound) = sides[i];
            subproblem.AddSide(slopes[row], sign, -sign * (values[row] - bound + envelope!.Mu[row] * envelope.Shift[row]), row, envelope.Mu[row], weights[i]);
        }
    }

    /// <summary>Keeps the subproblem's solution, and writes the rows' multipliers.</summary>
    public void Read(ReadOnlySpan<double> solution, Span<double> multipliers)
    {
        solution.CopyTo(weights);
        foreach (var side in sides)
            multipliers[side.Row] = 0;
        for (int i = 0; i < sides.Count; i++)
            multipliers[sides[i].Row] += sides[i].Sign * weights[i];
    }
}
