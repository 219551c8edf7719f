namespace DcOpt;

/// <summary>Keeps a start where the logarithms, roots and like functions of a model are defined.</summary>
/// <param name="compiler">The model.</param>
/// <param name="atoms">Its atoms.</param>
internal sealed class Domains(GraphCompiler compiler, List<Atom> atoms)
{
    // Each round aims this much less deep, since the domains may leave only a thin set.
    private const double DepthDecay = 0.1;

    private const int MaxRounds = 8, RoundIterations = 200;

    private Graph Graph => compiler.Own.Graph;

    /// <summary>The bounds on the variables, narrowed by the functions that act on single entries.</summary>
    public Limits Room()
    {
        Limits room = compiler.Bounds?.Widened(compiler.Own.Size) ?? Limits.Everything(compiler.Own.Size);
        foreach (Atom atom in atoms)
        {
            // Either side of a pole will do, and the positive one is the likelier.
            Interval domain = atom.Op is Op.Power { Exponent: < 0 } ? Interval.NonNegative : Profiles.DomainOf(atom.Op);
            if (domain != Interval.Everything && compiler.Facts.IsOnEntries(atom.Argument))
                Narrow(room, atom.Argument, domain);
        }

        return room;
    }

    /// <summary>Pushes the other arguments that lie outside their domains inside, by least squares.</summary>
    public double[] Enter(double[] x, Limits room)
    {
        AffineForm excess = AffineForm.Concatenate([.. atoms.SelectMany(Excesses)]);
        if (excess.Size == 0)
            return x;
        var tape = new Tape(compiler.Own, excess);
        double[] values = new double[excess.Size];
        for (int round = 1; round <= MaxRounds; round++)
        {
            tape.Forward(x, values);
            if (!Array.Exists(values, value => value >= 0))
                break;

            // An argument that is not even finite waits for the one inside it.
            AffineForm known = excess.Gather(Indices.Where(values.Length, row => double.IsFinite(values[row])));
            x = Reduce(known.Plus(Math.Pow(DepthDecay, round)), x, room);
        }

        return x;
    }

    /// <summary>The bounds have the last word where they leave nothing of a domain.</summary>
    private static void Narrow(Limits room, AffineForm entries, Interval domain)
    {
        for (int row = 0; row < entries.Size; row++)
        {
            int j = entries.Slot(row);
            var (lower, upper) = domain.Image(end => (end - entries.Offset(row)) / entries.Weight(row));
            if (lower >= room.Upper[j] || upper <= room.Lower[j])
                continue;
            room.Lower[j] = Math.Max(room.Lower[j], lower);
            room.Upper[j] = Math.Min(room.Upper[j], upper);
        }
    }

    /// <summary>Rows that are negative inside the domain of an atom.</summary>
    private static IEnumerable<AffineForm> Excesses(Atom atom)
    {
        var (lower, upper) = Profiles.DomainOf(atom.Op);
        if (double.IsFinite(lower))
            yield return atom.Argument.Times(-1).Plus(lower);
        if (double.IsFinite(upper))
            yield return atom.Argument.Plus(-upper);
    }

    /// <summary>Minimises Σ max(excess, 0)².</summary>
    private double[] Reduce(AffineForm excess, double[] x, Limits room)
    {
        AffineForm misfit = Graph.Apply(new Op.Power(2), Graph.PositivePart(excess)).SumBlocks(excess.Size);
        var model = new Model(new GraphTerm(compiler.Own, misfit) + new Box(room.Lower, room.Upper), [], new(x.Length));
        var settings = new SolverOptions { MaxIterations = RoundIterations, Improve = false };
        return Solver.Solve(model, new(x, [], []), settings, CancellationToken.None).Solution.X;
    }
}
