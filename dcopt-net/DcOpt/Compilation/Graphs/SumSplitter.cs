namespace DcOpt;

/// <summary>Takes one row apart by the rules for sums.</summary>
/// <param name="facts">The facts of the graph.</param>
/// <param name="subtractsCurvedKinks">Whether a kink that is subtracted becomes a term even on a curved map.</param>
internal sealed class SumSplitter(GraphFacts facts, bool subtractsCurvedKinks = false)
{
    // Beyond so many parts with one operation they are joined, so that a loop gives the same terms as whole arrays.
    private const int MaxSeparateParts = 3;

    private readonly List<Piece> pieces = [];
    private readonly List<AffineForm> rest = [], pending = [];
    private double constant;

    public GraphFacts Facts => facts;

    public Graph Graph => facts.Graph;

    /// <summary>Rows that must be at least zero, since a term has replaced a function with that domain.</summary>
    public List<AffineForm> Domains { get; } = [];

    /// <summary>The variables as one array, for the rules that find a term of the whole of x.</summary>
    public InputOrder? Order { get; init; }

    public PieceSum Split(AffineForm row, SumRule[] rules)
    {
        for (pending.Add(row); pending.Count > 0;)
        {
            var sum = new WeightedSum(Graph, pending is [{ Size: 1 } only] ? only : WeightedSum.Total(pending, 0));
            pending.Clear();
            constant += sum.Constant;
            foreach (Pick part in Joined(sum.Parts))
            {
                Place(part.WithSign(1), rules);
                Place(part.WithSign(-1), rules);
            }
        }

        return new(pieces, WeightedSum.Total(rest, constant));
    }

    public void Add(Piece piece) => pieces.Add(piece);

    /// <summary>Adds a term of the whole of x.</summary>
    public void Add(double weight, Term term) => pieces.Add(new(weight, term, Order!.Entries) { Shape = Order.Shape });

    public void Add(double value) => constant += value;

    /// <summary>Adds the sum of all rows of a form, which the rules then see in turn.</summary>
    public void Add(AffineForm rows) => pending.Add(rows);

    /// <summary>Adds the sum of all rows of a form as it is.</summary>
    public void Keep(AffineForm rows) => rest.Add(rows);

    /// <summary>
    /// Whether a kink with this sign suits a term. One that is subtracted on a curved map does not: it needs no more
    /// than the derivatives of its active piece, and on the tape those include the Hessian.
    /// </summary>
    public bool Suits(double sign, AffineForm rows) => sign > 0 || subtractsCurvedKinks || facts.IsAffine(rows);

    private void Place(Pick? part, SumRule[] rules)
    {
        if (part is not null && (part.Op is Op.Input || !Array.Exists(rules, rule => rule(this, part))))
            rest.Add(part.Form);
    }

    private IEnumerable<Pick> Joined(List<Pick> parts)
    {
        foreach (IGrouping<(Op, int), Pick> alike in parts.GroupBy(part => (part.Op, KindOfArgument(part))))
        {
            var (op, _) = alike.Key;
            bool isBlockwise = op is Op.Unary or Op.Power or Op.Product or Op.Norm or Op.Max;
            if (!isBlockwise || alike.Count() <= MaxSeparateParts)
            {
                foreach (Pick part in alike)
                    yield return part;
                continue;
            }

            AffineForm Stacked(int which) => AffineForm.Concatenate([.. alike.Select(part => part.Argument(which))]);
            AffineForm values = Graph.Apply(op, Indices.Each(alike.First().Atom.Arguments.Length, Stacked));
            double[] weights = [.. alike.SelectMany(part => Indices.Each(part.Size, part.Form.Weight))];
            yield return Pick.From(Graph, values.Times(weights))!;
        }
    }

    /// <summary>Entries of x, affine and curved arguments lead to different terms, so they are kept apart.</summary>
    private int KindOfArgument(Pick part) =>
        part.Atom.Arguments.All(facts.IsOnEntries) ? 0 : part.Atom.Arguments.All(facts.IsAffine) ? 1 : 2;
}
