namespace DcOpt;

/// <summary>
/// Newton steps on the levels of the plateaus, for a loss too badly conditioned for a diagonal metric. The Hessian
/// comes from one gradient for each plateau. A step ends where two plateaus meet, or one reaches zero or a bound; they
/// stay so, and the next step goes on from there, as in an active-set method.
/// </summary>
internal sealed class PlateauNewton(Problem problem, ChainModel model, LinkSolver links)
{
    private const int MaxPlateaus = 1000;

    // A gradient is probed at this share of the size of x, unless the loss is quadratic.
    private const double ProbeShare = 1e-7;

    // The share of the diagonal that is added to it, since the plateaus may outnumber the data.
    private const double FirstDamping = 1e-12, DampingGrowth = 100;

    // Each call may spend this many times its gradients' work on factorisations.
    private const double FactorBudget = 10;

    private readonly double[] point = new double[model.Size], gradient = new double[model.Size];
    private readonly Plateau[] plateaus = new Plateau[Math.Min(model.Size, MaxPlateaus)];
    private readonly double work = problem.Work;
    private readonly Cholesky factor = new();
    private double[] hessian = [], sums = [], move = [];
    private int count;

    /// <summary>The cost of a call in gradients, at a point in the order of the chain.</summary>
    public double Cost(ReadOnlySpan<double> x)
    {
        double runs = 1;
        for (int p = 1; p < x.Length; p++)
            runs += EndsBefore(p, x) ? 1 : 0;
        return runs > plateaus.Length ? double.PositiveInfinity : runs + runs * runs * runs / work;
    }

    /// <summary>Moves a point in the order of the chain, under the model's tangents.</summary>
    public void Improve(Span<double> x)
    {
        double budget = FactorBudget * Cost(x) * work;
        FindPlateaus(x);
        MeasureLoss(x);
        for (int unknowns = Number(); unknowns > 0 && budget > 0 && !SolveScope.ShouldStop(); unknowns = Number())
        {
            budget -= Math.Pow(unknowns, 3) / 6 + count * count;
            if (!TryFindMove(unknowns) || Move() == 1)
                break;
        }

        foreach (Plateau plateau in plateaus.AsSpan(0, count))
            x[plateau.Start..plateau.End].Fill(plateau.Level);
    }

    private bool EndsBefore(int p, ReadOnlySpan<double> x) => x[p] != x[p - 1] || links.StrengthAt(p - 1) == 0;

    /// <summary>Also finds the slopes of the penalties, and the intervals in which those hold.</summary>
    private void FindPlateaus(ReadOnlySpan<double> x)
    {
        count = 0;
        for (int p = 0; p < x.Length; p++)
        {
            if (p == 0 || EndsBefore(p, x))
                AddPlateau(p, x);
            ref Plateau plateau = ref plateaus[count - 1];
            var (lower, upper) = Limits.At(model.Box, p);
            bool hasKink = model.Sparsity[p] > 0;
            plateau.End = p + 1;
            plateau.Slope += model.Sparsity[p] * Vec.Sign(x[p]);
            plateau.Lower = Math.Max(plateau.Lower, hasKink && x[p] >= 0 ? Math.Max(lower, 0) : lower);
            plateau.Upper = Math.Min(plateau.Upper, hasKink && x[p] <= 0 ? Math.Min(upper, 0) : upper);
        }
    }

    private void AddPlateau(int p, ReadOnlySpan<double> x)
    {
        double slope = p == 0 || links.HasFreeJumps ? 0 : links.StrengthAt(p - 1) * Vec.Sign(x[p] - x[p - 1]);
        if (p > 0)
            plateaus[count - 1].Slope -= slope;
        plateaus[count++] = new()
        {
            Start = p,
            Level = x[p],
            Slope = slope,
            Lower = double.NegativeInfinity,
            Upper = double.PositiveInfinity,
            MayMerge = slope != 0,
        };
    }

    private void MeasureLoss(Span<double> x)
    {
        Vec.Grow(ref hessian, (long)count * count);
        Vec.Grow(ref sums, count);
        Vec.Grow(ref move, count);
        SumGradient(x, sums);
        double size = (problem.Smooth.IsQuadratic ? 1 : ProbeShare) * (Vec.MaxAbs(x) is > 0 and double most ? most : 1);
        for (int i = 0; i < count; i++)
        {
            ref Plateau plateau = ref plateaus[i];
            plateau.Slope += sums[i];
            Span<double> column = hessian.AsSpan(i * count, count);
            column.Clear();
            if (!plateau.IsFree || SolveScope.ShouldStop())
                continue;
            bool hasRoomAbove = plateau.Upper - plateau.Level > plateau.Level - plateau.Lower;
            double probe = Vec.Clip(plateau.Level + (hasRoomAbove ? size : -size), plateau.Lower, plateau.Upper);
            x[plateau.Start..plateau.End].Fill(probe);
            SumGradient(x, column);
            x[plateau.Start..plateau.End].Fill(plateau.Level);
            Vec.Subtract(column, sums.AsSpan(0, count), column);
            Vec.Scale(1 / (probe - plateau.Level), column);
        }

        // What is subtracted stays linear.
        if (problem.Subtracted.IsEmpty)
            return;
        model.Chain.Scatter(x, point);
        problem.Subtracted.Gradient(point, gradient);
        for (int i = 0; i < count; i++)
            plateaus[i].Slope -= SumOver(plateaus[i]);
    }

    private void SumGradient(ReadOnlySpan<double> x, Span<double> result)
    {
        model.Chain.Scatter(x, point);
        problem.Smooth.GradientAside(point, gradient);
        for (int i = 0; i < count; i++)
            result[i] = SumOver(plateaus[i]);
    }

    private double SumOver(in Plateau plateau)
    {
        double sum = 0;
        for (int p = plateau.Start; p < plateau.End; p++)
            sum += gradient[model.Chain.EntryAt(p)];
        return sum;
    }

    /// <summary>Gives plateaus that have met one unknown, unless one of them is held. Returns how many.</summary>
    private int Number()
    {
        int unknowns = 0;
        for (int first = 0, end; first < count; first = end)
        {
            bool isFree = plateaus[first].IsFree;
            for (end = first + 1; end < count && HasMerged(end); end++)
                isFree &= plateaus[end].IsFree;
            for (int i = first; i < end; i++)
                plateaus[i].Unknown = isFree ? unknowns : -1;
            unknowns += isFree ? 1 : 0;
        }

        return unknowns;
    }

    private bool HasMerged(int i) => plateaus[i].MayMerge && plateaus[i].Level == plateaus[i - 1].Level;

    private bool TryFindMove(int unknowns)
    {
        for (double damping = FirstDamping; damping < 1; damping *= DampingGrowth)
        {
            Assemble(unknowns, damping);
            if (!factor.Factor())
                continue;
            factor.Solve(sums.AsSpan(0, unknowns));
            for (int i = 0; i < count; i++)
                move[i] = plateaus[i].Unknown < 0 ? 0 : sums[plateaus[i].Unknown];
            return Vec.IsFinite(move.AsSpan(0, count));
        }

        return false;
    }

    private void Assemble(int unknowns, double damping)
    {
        factor.Lower.Resize(unknowns);
        for (int a = 0; a < unknowns; a++)
            factor.Lower.Row(a).Clear();
        sums.AsSpan().Clear();
        for (int i = 0; i < count; i++)
        {
            if (plateaus[i].Unknown is not (>= 0 and int a))
                continue;
            sums[a] -= plateaus[i].Slope;
            for (int k = 0; k < count; k++)
            {
                if (plateaus[k].Unknown is >= 0 and int b && b <= a)
                    factor.Lower[a, b] += hessian[i * count + k];
            }
        }

        for (int a = 0; a < unknowns; a++)
            factor.Lower[a, a] *= 1 + damping;
    }

    /// <summary>Moves as far as the slopes hold, and returns the share of the step that this is.</summary>
    private double Move()
    {
        double share = 1;
        for (int i = 0; i < count; i++)
            share = Math.Min(share, Math.Min(ShareToLimit(i), ShareToMeeting(i)));

        // From the last on, so that each plateau still finds the one before it unmoved.
        for (int i = count - 1; i >= 0; i--)
        {
            ref Plateau plateau = ref plateaus[i];
            plateau.Joins = i > 0 && (HasMerged(i) || ShareToMeeting(i) <= share);
            double limit = move[i] > 0 ? plateau.Upper : plateau.Lower;
            plateau.Level = ShareToLimit(i) <= share ? limit : plateau.Level + share * move[i];
            for (int k = 0; k < count; k++)
                plateaus[k].Slope += share * move[i] * hessian[i * count + k];
        }

        // Plateaus that have met take exactly one level: that of a held one, if there is any.
        for (int i = count - 1; i > 0; i--)
        {
            if (plateaus[i].Joins && !plateaus[i].IsFree)
                plateaus[i - 1].Level = plateaus[i].Level;
        }

        for (int i = 1; i < count; i++)
            plateaus[i].Level = plateaus[i].Joins ? plateaus[i - 1].Level : plateaus[i].Level;
        return share;
    }

    private double ShareToLimit(int i) => move[i] == 0
        ? double.PositiveInfinity
        : ((move[i] > 0 ? plateaus[i].Upper : plateaus[i].Lower) - plateaus[i].Level) / move[i];

    private double ShareToMeeting(int i)
    {
        double share = plateaus[i].MayMerge ? (plateaus[i].Level - plateaus[i - 1].Level) / (move[i - 1] - move[i]) : 0;
        return share > 0 ? share : double.PositiveInfinity;
    }

    /// <summary>A run of equal entries. It may merge with the one before it if their jump has a kink at zero.</summary>
    private struct Plateau
    {
        public int Start, End, Unknown;
        public double Level, Slope, Lower, Upper;
        public bool MayMerge, Joins;

        public readonly bool IsFree => Lower < Level && Level < Upper;
    }
}
