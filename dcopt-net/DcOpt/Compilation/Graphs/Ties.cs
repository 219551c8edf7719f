namespace DcOpt;

/// <summary>
/// Finds the kinks in the graph that lie near a point. Where none does, the model is smooth there, and a certificate
/// for the active pieces is one for the model.
/// </summary>
internal sealed class Ties
{
    private const int Samples = 2, Seed = 17;

    // An entry of x moves as if it had at least this share of the largest.
    private const double LeastShare = 1e-2;

    private readonly Monotonicity signs;
    private readonly InputOrder order;
    private readonly List<Atom> atoms;
    private readonly AffineForm arguments;

    public Ties(Monotonicity signs, InputOrder order)
    {
        this.signs = signs;
        this.order = order;
        atoms = signs.Atoms.FindAll(atom => GraphFacts.IsKink(atom.Op) && Slots(atom).Any());
        arguments = AffineForm.Concatenate([.. atoms.Select(atom => atom.Argument)]);
    }

    public bool IsEmpty => atoms.Count == 0;

    public int Count => atoms.Sum(atom => Slots(atom).Count());

    /// <summary>Whether a kink of a term stays in the graph, where nothing can tell how near it is.</summary>
    public bool HasHiddenKinks => atoms.Exists(atom => atom.Op is Op.Apply);

    /// <summary>The slots of the kinks that are not known to be concave.</summary>
    public IEnumerable<int> Unsigned => atoms.SelectMany(atom => Slots(atom).Where(slot => !IsConcave(atom, slot)));

    /// <summary>Those of them that cost little to lift.</summary>
    public IEnumerable<int> UnsignedBlocks => Unsigned.Where(slot => order.Graph.AtomOf(slot).Op is Op.Norm or Op.Max);

    private Tape Tape => field ??= new(order, arguments);

    public bool IsConcave(int slot) => IsConcave(order.Graph.AtomOf(slot), slot);

    /// <summary>The slots of the kinks that a move of this relative length may cross.</summary>
    public List<int> Near(ReadOnlySpan<double> x, double reach)
    {
        List<int> found = [];
        if (IsEmpty)
            return found;
        double[] here = new double[arguments.Size], moved = new double[arguments.Size], point = new double[x.Length];
        double[] change = new double[arguments.Size];
        Tape.Forward(x, here);
        var random = new SplitMix(Seed);
        double least = Vec.MaxAbs(x) > 0 ? LeastShare * Vec.MaxAbs(x) : 1;
        for (int sample = 0; sample < Samples; sample++)
        {
            random.Fill(point);
            for (int j = 0; j < x.Length; j++)
                point[j] = x[j] + reach * point[j] * Math.Max(Math.Abs(x[j]), least);
            Tape.Forward(point, moved);
            Vec.Subtract(moved, here, change);
            int first = 0;
            foreach (Atom atom in atoms)
            {
                Range own = first..(first += atom.Argument.Size);
                found.AddRange(Crossed(atom, here[own], change[own]).Intersect(Slots(atom)));
            }
        }

        return [.. found.Distinct()];
    }

    private static IEnumerable<int> Crossed(Atom atom, double[] u, double[] change)
    {
        if (atom.Op is Op.Sort sort)
            return Indices.Run(0, atom.Size / sort.Count).SelectMany(block => Swapped(atom, sort, block, u, change));
        int width = u.Length / atom.Size;
        bool IsNear(int entry) => atom.Op switch
        {
            Op.Norm => !(Vec.Norm(change.AsSpan(entry * width, width)) <= Vec.Norm(u.AsSpan(entry * width, width))),
            Op.Max => IsContested(u.AsSpan(entry * width, width), change.AsSpan(entry * width, width)),
            _ => false,
        };
        return Indices.Where(atom.Size, IsNear).Select(entry => atom.First + entry);
    }

    private static bool IsContested(ReadOnlySpan<double> u, ReadOnlySpan<double> change)
    {
        int top = System.Numerics.Tensors.TensorPrimitives.IndexOfMax(u);
        for (int k = 0; k < u.Length; k++)
        {
            if (Math.Abs(change[k] - change[top]) > u[top] - u[k])
                return true;
        }

        return false;
    }

    /// <summary>No eigenvalue or singular value moves further than the matrix does (Weyl).</summary>
    private static IEnumerable<int> Swapped(Atom atom, Op.Sort sort, int block, double[] u, double[] change)
    {
        Range own = (block * sort.Width)..((block + 1) * sort.Width);
        double[] values = u[own], moves = change[own];
        double bound = Vec.Norm(moves);
        if (sort.What == Ordered.Entries)
            Array.Sort(values, moves);
        else
            values = Spectrum(sort, values);
        bool Meets(int k) => k >= 0 && k + 1 < values.Length
            && values[k + 1] - values[k] < (sort.What == Ordered.Entries ? Math.Abs(moves[k + 1] - moves[k]) : bound);
        bool Vanishes(int k) => sort.What == Ordered.SingularValues && values[k] < bound;
        return Indices.Where(values.Length, k => Meets(k - 1) || Meets(k) || Vanishes(k))
            .Select(k => atom.First + block * sort.Count + k);
    }

    private static double[] Spectrum(Op.Sort sort, double[] matrix)
    {
        var graph = new Graph();
        Atom input = graph.Input(new(matrix.Length));
        double[] values = new double[sort.Count];
        new Tape(new(graph, [input]), graph.Apply(sort, input.Output)).Forward(matrix, values);
        return values;
    }

    private bool IsConcave(Atom atom, int slot) => atom.Op is not Op.Sort && signs.At(slot) == Trend.Falls;

    /// <summary>The values of an atom that the model feels, and that are not lifted from the outset.</summary>
    private IEnumerable<int> Slots(Atom atom) => Enumerable.Range(atom.First, atom.Size)
        .Where(slot => signs.At(slot) != Trend.None && !Lifting.IsAlwaysLifted(atom, signs.At(slot), order.Size));
}
